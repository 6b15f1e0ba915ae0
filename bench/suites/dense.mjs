// Dense arrays in memory, against SciPy's eigh. Our time includes `new Pencil`, and the residuals and error bounds that
// SciPy does not compute. SciPy's time is the better of all cores and one.
import { fileURLToPath } from 'node:url';
import { writeMatrix } from 'resolvent';
import { random } from '../../test/support/models.mjs';
import { alternating, json, largestDifference, report, scipy, scipyOnOneThread, scratch } from '../harness.mjs';

const script = fileURLToPath(new URL('../dense-jobs.mjs', import.meta.url));

/** A Hermitian matrix with this diagonal, and random entries of size `coupling`/√n. */
function model(n, seed, { diagonal, coupling, complex = false }) {
  const [next, parts] = [random(seed), complex ? 2 : 1];
  const data = new Float64Array(parts * n * n);
  for (let i = 0; i < n; i++) {
    data[parts * (i * n + i)] = diagonal(i / n);
    for (let j = 0; j < i; j++) {
      for (let part = 0; part < parts; part++) {
        data[parts * (i * n + j) + part] = (coupling * next()) / Math.sqrt(n);
        data[parts * (j * n + i) + part] = (part === 0 ? 1 : -1) * data[parts * (i * n + j) + part];
      }
    }
  }
  return { rows: n, cols: n, dtype: complex ? 'complex128' : 'float64', data };
}

/** The median of `calls` calls in one process, for us and for the peer. */
async function race(job, matrices, calls, interval = []) {
  const files = [scratch('first.npy'), scratch('second.npy')];
  for (const [k, file] of files.entries()) await writeMatrix(file, matrices[k]);
  const args = [job, ...files, calls, ...interval].map(String);
  const [ours, ...peers] = await alternating([
    () => json(process.execPath, [script, ...args]),
    () => scipy('eigh', ...args),
    () => scipyOnOneThread('eigh', ...args),
  ]);
  return [ours, peers.sort((a, b) => a.time - b.time)[0]];
}

function reportAgreement(ours, peer) {
  report('largest difference from its values', largestDifference(ours.values, peer.values), '', { atMost: 1e-10 });
  report('peak memory of the process', ours.peakMemory / 1e6, 'MB');
  report("and of SciPy's", peer.peakMemory / 1e6, 'MB');
}

const pencil = (n) => [
  model(n, 1, { diagonal: (x) => 4 * x - 2, coupling: 1, complex: true }),
  model(n, 2, { diagonal: () => 1, coupling: 0.3, complex: true }),
];

for (const [n, calls] of [
  [8, 3000],
  [26, 2000],
  [100, 200],
  [400, 9],
]) {
  const [ours, peer] = await race('all', pencil(n), calls);
  report(`all pairs of a complex pencil, n = ${n}, a call`, 1000 * ours.time, 'ms');
  report(`by eigh of SciPy ${peer.version}`, 1000 * peer.time, 'ms');
  if (n < 100) report('our extra time', 1000 * (ours.time - peer.time), 'ms', { atMost: 0.15 });
  else report('speed against eigh', peer.time / ours.time, '×', { atLeast: 1 });
  reportAgreement(ours, peer);
}

// Orbital energy differences on the diagonal, and a random coupling.
const response = [1, 2].map((seed) => model(1862, seed, { diagonal: (x) => 0.3 + 5 * x, coupling: 0.1 }));

for (const [job, what, matrices, interval] of [
  ['response', 'excitations of a response problem, N = 1862', response, [0.2, 0.3]],
  ['interval', 'pairs of a complex pencil, n = 1000', pencil(1000), [0, 0.1]],
]) {
  const [ours, peer] = await race(job, matrices, 3, interval);
  report(`${ours.values.length} ${what}, by \`auto\` (\`${ours.method}\`)`, ours.time, 's');
  report('by eigh on that interval', peer.time, 's');
  report('speed against eigh', peer.time / ours.time, '×', { atLeast: 1 });
  reportAgreement(ours, peer);
}
