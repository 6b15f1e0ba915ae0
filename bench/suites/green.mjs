// One element of the Green's function at 401 energies, to 1e-8: graphene beside Haydock's recursion on SciPy, the DNA
// beside a MUMPS factorization at each energy, and graphene up to ten million sites.
import os from 'node:os';
import { readMatrix, writeMatrix } from 'resolvent';
import { random } from '../../test/support/models.mjs';
import { alternating, data, dnaFiles, report, resolvent, scipy, scratch } from '../harness.mjs';
import { largeGraphene, sideOf } from '../lattices.mjs';

const [ENERGIES, TOLERANCE] = [401, 1e-8];
const ROUNDS = Number(process.env.RESOLVENT_ROUNDS ?? 3);
/** MUMPS is timed on every 20th energy, without its ordering, and credited with an even spread over the cores. */
const STRIDE = 20;

async function saved(name, matrix) {
  await writeMatrix(scratch(name), matrix);
  return scratch(name);
}

function shiftsFile(low, high, im, stride = 1) {
  const parts = [];
  for (let k = 0; k < ENERGIES; k += stride) parts.push(low + ((high - low) * k) / (ENERGIES - 1), im);
  return saved(`shifts-${stride}.npy`, { rows: parts.length / 2, cols: 1, dtype: 'complex128', data: parts });
}

const green = (pencil, b, shifts) =>
  resolvent('green', ...pencil, '--vector', b, '--shifts', shifts, '--tolerance', TOLERANCE);

const largestMisfit = (ours, theirs) =>
  Math.max(...theirs.map(([re, im], k) => Math.hypot(ours[k].re - re, ours[k].im - im) / Math.hypot(re, im)));

async function grapheneJob(sites, shuffled = false) {
  const matrix = largeGraphene(sideOf(Math.sqrt(sites / 2), 2), 0.5, shuffled);
  const n = matrix.rows;
  const [h, b] = [await saved('graphene.npz', matrix), await saved('b.npy', new Float64Array(n).map(random(2)))];
  matrix.dispose();
  return { n, h, b, shifts: await shiftsFile(-1, 1, 0.01) };
}

for (const shuffled of [false, true]) {
  const { n, h, b, shifts } = await grapheneJob(460_000, shuffled);
  const [ours, peer] = await alternating(
    [() => green([h], b, shifts), () => scipy('recursion', h, b, shifts, TOLERANCE)],
    ROUNDS,
  );
  const label = `graphene, n = ${n.toLocaleString('en')}${shuffled ? ', numbered at random' : ''}, Im z = 0.01`;
  report(`${label}: the recursion on SciPy, ${peer.steps} steps`, peer.time, 's');
  report(`by \`auto\`, which takes ${ours.method}, ${ours.products} steps`, ours.time, 's');
  report('speed against the recursion on SciPy', peer.time / ours.time, '×', { atLeast: 5 });
  report('largest relative difference from its values', largestMisfit(ours.values, peer.values), '', {
    atMost: 2 * TOLERANCE,
  });
  report('peak memory, reading included', ours.peakMemory / 1e9, 'GB');
}

{
  const rhs = await readMatrix(data('dna/rhs.npy'));
  const b = await saved('b.npy', rhs.data.subarray(0, rhs.rows));
  const [all, some] = [await shiftsFile(-0.1, 0.15, 0.001), await shiftsFile(-0.1, 0.15, 0.001, STRIDE)];
  const [ours] = await alternating([() => green(dnaFiles(), b, all)], ROUNDS);
  const peer = scipy('energies', ...dnaFiles(), b, some);
  const sampled = ours.values.filter((_, k) => k % STRIDE === 0);
  const cores = os.availableParallelism();
  const time = (peer.atPoints / Math.ceil(sampled.length / cores)) * (ENERGIES / cores);
  report(`DNA, Im z = 0.001: a MUMPS factorization at each energy, from ${sampled.length} of them`, time, 's');
  report(`by \`auto\`, which takes ${ours.method} with ${ours.factorizations} factorizations`, ours.time, 's');
  report('speed against MUMPS', time / ours.time, '×', { atLeast: 60 });
  report('largest relative difference from its values', largestMisfit(sampled, peer.values.flat()), '', {
    atMost: TOLERANCE,
  });
  report('peak memory', ours.peakMemory / 1e9, 'GB');
}

const times = [];
for (const sites of [1e6, 1e7]) {
  const { n, h, b, shifts } = await grapheneJob(sites);
  const [ours] = await alternating([() => green([h], b, shifts)], sites > 1e6 ? 1 : ROUNDS);
  report(`graphene, n = ${n.toLocaleString('en')}, ${ours.products} steps`, ours.time, 's');
  report('peak memory, reading included', ours.peakMemory / 1e9, 'GB');
  times.push(ours.time);
}
report('time for ten times the sites', times[1] / times[0], '×', { atMost: 15 });
