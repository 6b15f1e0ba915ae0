// One job of the library in a process of its own: `node jobs.mjs CHECKOUT NAME` prints its seconds and peak memory.
import { createRequire } from 'node:module';
import path from 'node:path';

const [checkout, name] = process.argv.slice(2);
const { eigenpairs, linearResponse, Pencil, SparseMatrix, solveShifted } = createRequire(import.meta.url)(
  path.resolve(checkout),
);
const { grid, impurityLattice, random, range } = await import('../test/support/models.mjs');
const { benzeneModel, OCCUPIED } = await import(path.resolve(checkout, 'examples/benzene-model.mjs'));

/** The same matrix, as one of the checkout under test. */
const own = (matrix) => matrix && SparseMatrix.fromCsc(matrix.toCsc());

function excitations(method) {
  const [K, M] = [grid([160, 150]), grid([160, 150], { onSite: 5 })].map(({ matrix }) => own(matrix));
  return () => linearResponse({ K, M }, { interval: [1, 1.1], method });
}

function impurities(overlap) {
  const sites = [0.2, 0.45, 0.8].map((share) => Math.floor(share * 200) * 201);
  const { n, H, S } = impurityLattice(200, new Map(sites.map((site, k) => [site, -7 - 2 * k])), overlap);
  const pencil = new Pencil(own(H), own(S));
  const weights = sites.map((site) => range(n, (i) => (i === site ? 1 : 0)));
  return async () => {
    for (const localized of weights) await eigenpairs(pencil, { localized, count: 1 });
  };
}

async function planeWaves(method) {
  const pencil = new Pencil(benzeneModel(64));
  const { values, vectors } = await eigenpairs(pencil, { lowest: OCCUPIED + 1 });
  const occupiedVectors = { ...vectors, cols: OCCUPIED, data: vectors.data.subarray(0, OCCUPIED * pencil.size) };
  const options = { occupiedVectors, gap: [...values.slice(-2)], tolerance: 1e-6, method, onSolution() {} };
  const shifts = range(101, (k) => ({ re: values[OCCUPIED - 1], im: k / 5 - 10 }));
  return () => solveShifted(pencil, Float64Array.from({ length: pencil.size }, random(1)), shifts, options);
}

const JOBS = { excitations, impurities: (overlap) => impurities(Number(overlap)), 'plane-waves': planeWaves };
const [kind, variant] = name.split(':');
const job = await JOBS[kind](variant);
const start = performance.now();
await job();
console.log(
  JSON.stringify({ time: (performance.now() - start) / 1000, peakMemory: 1024 * process.resourceUsage().maxRSS }),
);
