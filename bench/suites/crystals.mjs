// Bands: all those of a small cell against batched NumPy, and a window of a large one against ARPACK on MUMPS.
import { fileURLToPath } from 'node:url';
import { readPeriodic, SparseMatrix, writeMatrix } from 'resolvent';
import { blockOfTerms } from '../../dist/native/kernels/bloch.js';
import { acquireCrystal } from '../../dist/periodic/periodic-pencil.js';
import { fromSparse } from '../../test/support/dense.mjs';
import { random, range } from '../../test/support/models.mjs';
import {
  alternating,
  DNA,
  data,
  json,
  largestDifference,
  report,
  requireInertia,
  resolvent,
  scipy,
  scipyOnOneThread,
  scratch,
} from '../harness.mjs';
import { dnaBlocks } from '../tiled-dna.mjs';

async function saved(name, rows, data) {
  await writeMatrix(scratch(name), { rows, cols: data.length / rows, data });
  return scratch(name);
}

/** The files of the offsets, and of H(R) and S(R) with a dense block in each column. */
async function denseBlocks(file) {
  const { size, pattern, offsets, h, s } = acquireCrystal(await readPeriodic(file));
  const images = offsets.length / 3;
  const columns = (terms) =>
    range(images).flatMap((r) =>
      fromSparse(new SparseMatrix(blockOfTerms(pattern, terms, r)))
        .flat()
        .map(([re]) => re),
    );
  const byAxis = range(3 * images, (at) => offsets[3 * (at % images) + Math.floor(at / images)]);
  return [
    await saved('R.npy', images, byAxis),
    await saved('H.npy', size ** 2, columns(h[0])),
    await saved('S.npy', size ** 2, columns(s)),
  ];
}

{
  const [file, count, next] = [data('periodic/siesta-si-hsx2/Si.HSX'), 20_000, random(1)];
  const [blocks, points] = [
    await denseBlocks(file),
    await saved(
      'k.npy',
      count,
      range(3 * count, () => next()),
    ),
  ];
  const [ours, ...peers] = await alternating([
    () => resolvent('bands', file, '--k-points', points),
    () => scipy('small_bands', ...blocks, points),
    () => scipyOnOneThread('small_bands', ...blocks, points),
  ]);
  const [peer] = peers.sort((a, b) => a.time - b.time);
  report(`all 26 bands of silicon at ${count} k-points`, ours.time, 's');
  report('by batched NumPy, the better of all cores and one', peer.time, 's');
  report('speed against NumPy', peer.time / ours.time, '×', { atLeast: 2 });
  report('largest difference from its values', largestDifference(ours.values.flat(2), peer.values), 'eV', {
    atMost: 1e-8,
  });
}

{
  const [files, count, near] = [(await dnaBlocks()).flat(), 30, (DNA.homo + DNA.lumo) / 2];
  const kPoints = range(12, (p) => [0, 0, (p + 0.6) / 25]);
  const script = fileURLToPath(new URL('../chain-bands-job.mjs', import.meta.url));
  const ours = json(process.execPath, [script, JSON.stringify({ kPoints, near, count }), ...files]);
  requireInertia(ours);
  const peer = scipy('nearest_at_k', count, near, kPoints[5][2], ...files);
  report(
    `${count} bands of the DNA as a crystal, for each of ${kPoints.length} k-points`,
    ours.time / kPoints.length,
    's',
  );
  report('by ARPACK on MUMPS, at one of them', peer.time, 's');
  report('speed against ARPACK on MUMPS', (peer.time * kPoints.length) / ours.time, '×', { atLeast: 15 });
  report('largest difference from its values', largestDifference(ours.values[5], peer.values), '', { atMost: 1e-10 });
  report('peak memory', ours.peakMemory / 1e9, 'GB', { atMost: 2 });
}
