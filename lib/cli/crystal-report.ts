// What the commands say of a periodic file.
import type { Origin, StoredCrystal } from '../io/periodic/stored';

/** Keys for --json, and rows for people. */
export interface Notes {
  readonly json: Record<string, unknown>;
  readonly rows: readonly (readonly string[])[];
}

/** Which files were read, since some are found unasked. */
export function originNotes({ format, files, wsvec, folded }: Origin): Notes {
  const missed = 'no _wsvec.dat lies beside the file; if the run wrote one, the bands between its k-points need it';
  return {
    json: { format, files, wsvec },
    rows: [
      ['crystal', `${files.join(', ')} (${format}), in eV and Å`],
      ...(wsvec === undefined ? [] : [['wsvec', wsvec ? `applied, from ${files[1]}` : missed]]),
      ...(folded ? [['images', 'R = 0 alone: right only at k = 0, unless the system is isolated']] : []),
    ],
  };
}

export function crystalNotes(stored: StoredCrystal): Notes {
  const { origin, size, h, s, spinors = false, cell, electrons, temperature, fermiLevel } = stored;
  const spin = spinors
    ? 'spinors'
    : h.length === 2
      ? 'polarised'
      : origin.wsvec === undefined
        ? 'unpolarised'
        : 'unknown';
  const orbitals = spinors ? size / 2 : size;
  const images = stored.missing && !origin.format.startsWith('ABACUS') ? undefined : h[0].offsets.length;
  const { json, rows } = originNotes(origin);
  const known = (value: number | undefined, unit = ''): string =>
    value === undefined ? 'not in the file' : `${Number(value.toPrecision(9))}${unit}`;
  const vectors = cell?.map((vector) => vector.map((length) => length.toFixed(6).padStart(11)).join(' '));
  const grid = origin.grid && `${origin.grid.size.join(' × ')}, offset by ${origin.grid.offset.join(', ')}`;
  const counts = { n: size, orbitals, spin, spins: h.length, images, hasOverlap: s !== undefined };
  return {
    json: { ...json, ...counts, cell, electrons, temperature, fermiLevel, grid: origin.grid },
    rows: [
      ...rows,
      ['orbitals', spinors ? `${orbitals}, so ${size} with spin` : `${orbitals}`],
      ['spin', spin],
      ...(images === undefined ? [] : [['blocks', `${images} of H(R), with ${h[0].rows.length} entries`]]),
      ...(vectors ?? ['not in the file']).map((vector, row) => [row === 0 ? 'cell' : '', vector]),
      ['electrons', known(electrons)],
      ['kT', known(temperature, ' eV')],
      ['Fermi level', known(fermiLevel, ' eV')],
      ...(grid ? [['k-points', grid]] : []),
    ],
  };
}
