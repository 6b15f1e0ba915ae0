// Every eigenpair in an interval: the DNA pencil, and linear response.
import { linearResponse, writeMatrix } from 'resolvent';
import { grid, random } from '../../test/support/models.mjs';
import {
  dnaFiles,
  largestDifference,
  report,
  requireInertia,
  resolvent,
  scipy,
  scratch,
  seconds,
} from '../harness.mjs';

const peer = scipy('nearest', ...dnaFiles(), 205, 0.025);
report(`205 DNA eigenpairs nearest 0.025, by ARPACK on MUMPS`, peer.time, 's');
report('its peak memory', peer.peakMemory / 1e9, 'GB');
for (const [method, atLeast] of [
  ['auto', 9],
  ['feast', undefined],
]) {
  const wanted = ['--near', 0.025, '--count', 205];
  const ours = resolvent('eig', ...dnaFiles(), ...wanted, '--method', method, '--vectors', scratch('X.npy'));
  requireInertia(ours);
  report(`by \`${method}\``, ours.time, 's');
  report('speed against ARPACK on MUMPS', peer.time / ours.time, '×', { atLeast });
  report('largest difference from its values', largestDifference(ours.values, peer.values), '', { atMost: 1e-10 });
  report('peak memory', ours.peakMemory / 1e9, 'GB', { atMost: 2 });
}

const [K, M] = [grid([160, 150]), grid([160, 150], { onSite: 5 })];
const exact = K.values.map((value) => value * (value + 1)).filter((square) => square >= 1 && square <= 1.1);
for (const method of ['auto', 'feast']) {
  let result;
  const time = await seconds(async () => {
    result = await linearResponse({ K: K.matrix, M: M.matrix }, { interval: [1, 1.1], method });
  });
  report(`${exact.length} excitations of a sparse model, N = ${K.n}, by \`${method}\``, time, 's');
  report('largest error', largestDifference(result.squares, exact), '', { atMost: 1e-10 });
}

/** Orbital energy differences on the diagonal, and a random coupling. */
function denseModel(n, seed) {
  const [next, data] = [random(seed), new Float64Array(n * n)];
  for (let i = 0; i < n; i++) {
    for (let j = 0; j <= i; j++)
      data[i * n + j] = data[j * n + i] = i === j ? 0.3 + (5 * i) / n : (0.1 * next()) / Math.sqrt(n);
  }
  return { rows: n, cols: n, data };
}

const files = [scratch('K.npy'), scratch('M.npy')];
for (const [k, file] of files.entries()) await writeMatrix(file, denseModel(1862, k + 1));
const general = scipy('response', ...files);
const wanted = general.squares.filter((square) => square >= 0.2 && square <= 0.3);
report("a dense model of the paper's size, N = 1862, by scipy.linalg.eig on [0 K; M 0]", general.time, 's');
for (const method of ['auto', 'feast']) {
  const ours = resolvent('response', ...files, '--interval', '0.2,0.3', '--method', method);
  report(`its ${wanted.length} excitations in an interval, by \`${method}\``, ours.time, 's');
  report('speed against eig', general.time / ours.time, '×', method === 'auto' ? { atLeast: 5 } : {});
  report('largest difference from its values', largestDifference(ours.squares, wanted), '', { atMost: 1e-10 });
}
