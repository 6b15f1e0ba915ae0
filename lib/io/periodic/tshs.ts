// SIESTA's TSHS, version 1.
import { badFile } from '../source';
import type { Records } from './records';
import {
  checkCount,
  checkSizes,
  FOLDED,
  listedImages,
  occupation,
  readComponents,
  readGrid,
  readPattern,
  siestaMatrices,
} from './siesta';
import { BOHR, type StoredCrystal, storedCell } from './stored';

export async function readTshs(records: Records, version: number, path: string): Promise<StoredCrystal> {
  if (version === 0) throw badFile('it is a TSHS without a version, from before SIESTA 4.1; convert it with tshs2tshs');
  if (version !== 1) throw badFile(`it is a TSHS of version ${version}, and only version 1 is known`);
  await records.bytes(4, 'the version');
  const [atoms, orbitals, inAllImages, components, entries] = await records.numbers('i32', 5, 'the sizes');
  const sizes = checkSizes(orbitals, inAllImages / orbitals, components);
  const [a, b, c] = await records.numbers('i32', 3, 'the numbers of images');
  const geometry = await records.numbers('f64', 9 + 3 * checkCount(atoms, 'atoms'), 'the cell and the atoms');
  const [isGammaOnly, , isOverlapOnly] = await records.numbers('i32', 3, 'the flags');
  if (isOverlapOnly) throw badFile('it holds the overlap alone, and no H; run SIESTA without TS.onlyS');
  if (!isGammaOnly && a * b * c !== sizes.images)
    throw badFile(`its header is damaged: it claims both ${a} × ${b} × ${c} and ${sizes.images} cell images`);
  const grid = await readGrid(records);
  const filling = occupation(sizes, await records.numbers('f64', 3, 'the Fermi level'));
  await records.bytes(8, 'the step');
  await records.bytes(4 * (atoms + 1), "the atoms' last orbitals");
  const pattern = await readPattern(records, sizes, entries);
  const s = await records.perOrbital('f64', pattern.counts, 'S');
  const h = await readComponents(records, pattern, 'f64');
  const images = isGammaOnly
    ? FOLDED
    : listedImages(pattern, await records.numbers('i32', 3 * sizes.images, 'the offsets of the images'));
  await records.requireEnd();
  return {
    origin: { format: 'SIESTA TSHS 1', files: [path], folded: isGammaOnly !== 0 || sizes.images === 1, grid },
    cell: storedCell(geometry, BOHR),
    ...filling,
    ...(await siestaMatrices(records.context, pattern, images, { h, s })),
  };
}
