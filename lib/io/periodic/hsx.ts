// SIESTA's HSX, versions 0, 1 and 2.
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { badFile } from '../source';
import type { Records } from './records';
import {
  checkCount,
  checkSizes,
  FOLDED,
  type Images,
  listedImages,
  occupation,
  type Pattern,
  readComponents,
  readGrid,
  readPattern,
  siestaMatrices,
} from './siesta';
import { BOHR, type Cell, dot, dualCell, type StoredCrystal, storedCell } from './stored';

/** In cells. Single precision leaves 1e-6, and a cell typed with four digits 1e-3. */
const NEARLY_WHOLE = 0.01;

const isNear = (a: Triple, b: Triple): boolean =>
  Math.max(Math.abs(a[0] - b[0]), Math.abs(a[1] - b[1]), Math.abs(a[2] - b[2])) <= NEARLY_WHOLE;

/** For records whose content is not needed. */
async function skip(records: Records, what: string): Promise<number | undefined> {
  const length = await records.nextLength(what);
  if (length !== undefined) await records.bytes(length, what);
  return length;
}

/**
 * Places the orbitals by following the vectors d from one to the next. Entries within the home cell are followed first,
 * so that each orbital lands where the run had it, up to a shift of them all.
 */
function placeOrbitals({ orbitals, counts, indices }: Pattern, d: Float64Array): Triple[] {
  const starts = new Float64Array(orbitals + 1);
  for (let i = 0; i < orbitals; i++) starts[i + 1] = starts[i] + counts[i];
  const [places, order]: [Triple[], number[]] = [new Array(orbitals), []];
  let [atHome, anywhere] = [0, 0];
  const follow = (i: number, below: number): boolean => {
    for (let k = starts[i]; k < starts[i + 1]; k++) {
      const j = indices[k] % orbitals;
      if (places[j] !== undefined || indices[k] >= below) continue;
      places[j] = [places[i][0] + d[3 * k], places[i][1] + d[3 * k + 1], places[i][2] + d[3 * k + 2]];
      order.push(j);
      if (below > orbitals) return true;
    }
    return false;
  };
  for (let root = 0; root < orbitals; root++) {
    if (places[root] !== undefined) continue;
    places[root] = [0, 0, 0];
    order.push(root);
    while (anywhere < order.length) {
      while (atHome < order.length) follow(order[atHome++], orbitals);
      if (!follow(order[anywhere], Infinity)) anywhere++;
    }
  }
  return places;
}

/** R = d − (τⱼ − τᵢ), in cell coordinates. */
async function imagesFromVectors(context: Context, pattern: Pattern, d: Float64Array, cell: Cell): Promise<Images> {
  const { orbitals, counts, indices } = pattern;
  const [places, dual] = [placeOrbitals(pattern, d), dualCell(cell)];
  const [offsets, numbers, images] = [[] as Triple[], new Map<string, number>(), new Int32Array(indices.length)];
  let R: Triple = [Number.NaN, 0, 0];
  for (let [i, k] = [0, 0]; i < orbitals; i++) {
    for (const end = k + counts[i]; k < end; k++) {
      const [from, to] = [places[i], places[indices[k] % orbitals]];
      const along = (axis: number): number => BOHR * (d[3 * k + axis] - to[axis] + from[axis]);
      const shift: Triple = [along(0), along(1), along(2)];
      const cells: Triple = [dot(dual[0], shift), dot(dual[1], shift), dot(dual[2], shift)];
      // Most entries lie in the cell of the one before.
      images[k] = images[k - 1];
      if (isNear(cells, R)) continue;
      R = [Math.round(cells[0]) + 0, Math.round(cells[1]) + 0, Math.round(cells[2]) + 0];
      if (!isNear(cells, R)) {
        const found = cells.map((count) => count.toFixed(3)).join(', ');
        throw badFile(`the cell given does not fit it: an image lies (${found}) cells away; give the run's cell, in Å`);
      }
      images[k] = numbers.get(R.join()) ?? offsets.push(R) - 1;
      numbers.set(R.join(), images[k]);
    }
    await context.yieldTurn();
  }
  return { offsetOf: (image) => offsets[image], imageOf: (entry) => images[entry] };
}

/** It has no cell and no offsets, but the vector from orbital to orbital for each entry. */
async function readVersion0(records: Records, path: string, cell: Cell | undefined): Promise<StoredCrystal> {
  const [orbitals, inAllImages, components, entries] = await records.numbers('i32', 4, 'the sizes');
  const sizes = checkSizes(orbitals, inAllImages / orbitals, components);
  const [isGammaOnly] = await records.numbers('i32', 1, 'the flag for Γ');
  if (!isGammaOnly) await records.bytes(4 * inAllImages, 'the orbitals of the images');
  const pattern = await readPattern(records, sizes, entries);
  const h = await readComponents(records, pattern, 'f32');
  const s = await records.perOrbital('f32', pattern.counts, 'S');
  const filling = occupation(sizes, [undefined, ...(await records.numbers('f64', 2, 'the electrons'))]);
  const d = isGammaOnly ? undefined : await records.perOrbital('f32', pattern.counts, 'the vectors', 3);
  // Some writers end here, and SIESTA ends with the atom of each orbital.
  let last: number | undefined;
  for (
    let length = await skip(records, 'the species');
    length !== undefined;
    length = await skip(records, 'the species')
  )
    last = length;
  if (d && last !== undefined && last !== 8 * orbitals)
    throw badFile('it is cut off: it ends within the list of species');
  const folded = d === undefined || sizes.images === 1;
  const images = d && cell && !folded ? await imagesFromVectors(records.context, pattern, d, cell) : FOLDED;
  const remedy = 'give its nine numbers, in Å, as --cell or as the option "cell"';
  return {
    origin: { format: 'SIESTA HSX 0', files: [path], folded },
    missing: folded || cell ? undefined : `an HSX of version 0 does not hold the cell; ${remedy}`,
    ...filling,
    ...(await siestaMatrices(records.context, pattern, images, { h, s })),
  };
}

export async function readHsx(records: Records, version: number, path: string, cell?: Cell): Promise<StoredCrystal> {
  if (version === 0) return await readVersion0(records, path, cell);
  if (version !== 1 && version !== 2)
    throw badFile(`it is an HSX of version ${version}, and only versions 0, 1 and 2 are known`);
  await records.bytes(4, 'the version');
  const type = (await records.numbers('i32', 1, 'the precision'))[0] ? 'f64' : 'f32';
  const [atoms, orbitals, components, species, a, b, c] = await records.numbers('i32', 7, 'the sizes');
  const sizes = checkSizes(orbitals, a * b * c, components);
  const scalars = await records.numbers('f64', 12, 'the cell and the Fermi level');
  const structure = await records.bytes(12 * sizes.images + 32 * checkCount(atoms, 'atoms'), 'the images and atoms');
  const offsets = records.decode(structure.subarray(0, 12 * sizes.images), 'i32', 'the offsets of the images');
  // A record of names, whose length depends on the writer, then one for each species.
  for (let left = checkCount(species, 'species') + 1; left > 0; left--)
    await records.bytes((await records.nextLength('the species')) ?? 0, 'the species');
  const grid = version === 2 ? await readGrid(records) : undefined;
  const pattern = await readPattern(records, sizes);
  const h = await readComponents(records, pattern, type);
  const s = await records.perOrbital(type, pattern.counts, 'S');
  await records.requireEnd();
  return {
    origin: { format: `SIESTA HSX ${version}`, files: [path], folded: sizes.images === 1, grid },
    cell: storedCell(scalars, BOHR),
    ...occupation(sizes, scalars.subarray(9)),
    ...(await siestaMatrices(records.context, pattern, listedImages(pattern, offsets), { h, s })),
  };
}
