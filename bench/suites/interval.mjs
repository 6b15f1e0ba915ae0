// Every eigenpair in an interval: the DNA pencil, and linear response.
import { linearResponse } from 'resolvent';
import { grid } from '../../test/support/models.mjs';
import {
  alternating,
  dnaFiles,
  largestDifference,
  report,
  requireInertia,
  resolvent,
  scipy,
  scratch,
  seconds,
} from '../harness.mjs';

const nearest = (method) =>
  resolvent('eig', ...dnaFiles(), '--near', 0.025, '--count', 205, '--method', method, '--vectors', scratch('X.npy'));
const [peer, byAuto] = await alternating([() => scipy('nearest', ...dnaFiles(), 205, 0.025), () => nearest('auto')]);
report(`205 DNA eigenpairs nearest 0.025, by ARPACK on MUMPS`, peer.time, 's');
report('its peak memory', peer.peakMemory / 1e9, 'GB');
for (const [method, ours, atLeast] of [
  ['auto', byAuto, 9],
  ['feast', nearest('feast')],
]) {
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
