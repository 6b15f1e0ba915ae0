// The shards of `bands`: each takes a stretch of the k-points. Its part holds them with their bands, and no matrices.
import type { AtomicFile } from '../../io/atomic-file';
import { badFile } from '../../io/source';
import { checkFinite, checkInteger } from '../../matrix/arguments';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { type BandPoints, type BandsResult, bandsResult } from '../../periodic/bands/bands';
import { type BandRequest, type Levels, packLevels, unpackLevels } from '../../periodic/bands/levels';
import { levelsAt, warnOfFragile } from '../../periodic/bands/plan';
import type { Crystal } from '../../periodic/crystal';
import { addWork, fieldsOf, listOf, pack } from '../contents';
import { nameOf, seal } from '../envelope';

/** Of the note, and of the layout of the blocks. */
const VERSION = 1;

export interface Share {
  /** From 0. */
  readonly index: number;
  readonly shards: number;
}

export interface BandPart extends Share, BandPoints {
  readonly command: 'bands';
  readonly path: string;
  /** Names the crystal and everything else that the parts must agree on. */
  readonly problem: string;
  /** [spin][k], at its own points. Its `corners` are those of the whole path. */
  readonly levels: Levels[][];
  readonly fermiLevel?: number;
  readonly work: object;
}

/** Returns how many points the part holds. */
export async function writeBandPart(
  context: Context,
  crystal: Crystal,
  [{ kPoints, distances, corners }, request]: readonly [BandPoints, BandRequest],
  { index, shards }: Share,
  file: AtomicFile,
): Promise<number> {
  const [from, to] = [index, index + 1].map((cut) => Math.floor((cut * kPoints.length) / shards));
  const own = kPoints.slice(from, to);
  const levels = own.length > 0 ? await levelsAt(context, crystal, own, request) : [];
  const rowsOf = (points: readonly Triple[], first: number): Block =>
    Block.fromRows(
      { rows: points.length, cols: 4, isComplex: false },
      Float64Array.from(points.flatMap((k, p) => [...k, distances?.[first + p] ?? 0])),
    );
  await context.timed('part', async () => {
    using all = rowsOf(kPoints, 0);
    using places = rowsOf(own, from);
    using found = packLevels(levels.flat());
    const [spins, { fermiLevel }] = [crystal.h.length, crystal.facts];
    const asked = { offsets: [...crystal.offsets], spins, request, corners, shards };
    const problem = nameOf(
      (await seal(context, pack({ matrices: crystal.matrices, blocks: [all], note: asked }))).name,
    );
    const note = {
      command: 'bands',
      version: VERSION,
      problem,
      index,
      shards,
      spins,
      corners,
      fermiLevel,
      work: context.work,
    };
    const part = await seal(context, pack({ blocks: [places, found], note }));
    await part.send((chunk) => file.write(chunk));
    await file.commit();
  });
  return own.length;
}

export function bandPartOf(
  path: string,
  note: Record<string, unknown>,
  share: Share,
  blocks: readonly Block[],
): BandPart {
  if (note.version !== VERSION)
    throw badFile(`its bands have version ${note.version}, and this release reads ${VERSION}. Upgrade resolvent`);
  const [[places, found], spins] = [blocks, checkInteger(note.spins, 'the spins', 1, 2)];
  if (places?.cols !== 4 || places.isComplex) throw badFile('its k-points are missing');
  const [data, count] = [places.read(), places.rows];
  const levels = unpackLevels(found, spins * count);
  const cornerOf = (corner: unknown) => ({
    label: String(fieldsOf(corner).label),
    index: checkInteger(fieldsOf(corner).index, 'the place of a corner', 0, Infinity),
  });
  return {
    ...{ command: 'bands', path, problem: String(note.problem), ...share, work: fieldsOf(note.work) },
    kPoints: Array.from({ length: count }, (_, p) => [data[4 * p], data[4 * p + 1], data[4 * p + 2]]),
    distances: Float64Array.from({ length: count }, (_, p) => data[4 * p + 3]),
    corners: note.corners === undefined ? undefined : listOf(note.corners).map(cornerOf),
    levels: Array.from({ length: spins }, (_, spin) => levels.slice(spin * count, (spin + 1) * count)),
    fermiLevel: note.fermiLevel === undefined ? undefined : checkFinite(note.fermiLevel, 'the Fermi level'),
  };
}

/** From every part of one problem, in order. */
export function mergeBandParts(context: Context, parts: readonly BandPart[]): BandsResult {
  const [{ corners }, kPoints] = [parts[0], parts.flatMap((part) => part.kPoints)];
  const levels = parts[0].levels.map((_, spin) => parts.flatMap((part) => part.levels[spin] ?? []));
  if (kPoints.length === 0 || levels.some((own) => own.length !== kPoints.length))
    throw badFile(`${parts[0].path} and the other parts do not hold the bands of their k-points.`);
  const distances = Float64Array.from(parts.flatMap((part) => Array.from(part.distances ?? [])));
  for (const { work } of parts) addWork(context.work, work);
  warnOfFragile(levels, kPoints);
  return bandsResult(context, { kPoints, ...(corners && { distances, corners }) }, levels);
}
