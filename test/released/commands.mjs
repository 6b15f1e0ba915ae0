// Every command and flag of 8cc4e36, but for those of clusters. Each step gives what is pinned of its answer.
import { answerOf, run } from './workspace.mjs';

const SHARED = '--threads 1 --memory-limit 1GB';
const SOLVE = 'solve H.mtx S.mtx --rhs b.npy --shifts z.txt';
const FEAST = '--method feast --rule gauss-legendre --nodes 8 --subspace-size 12 --max-iterations 50 --tolerance 1e-11';

const LINES = [
  `${SOLVE} --occupied 20 --out out-u.npy --method poles --tolerance 1e-10 ${SHARED}`,
  `${SOLVE} --out out-direct.npy`,
  `demo --size 300 --method poles --tolerance 1e-10 ${SHARED}`,
  `count H.mtx S.mtx --interval -1.5,-1 ${SHARED}`,
  'count complexH.mtx --below=-1',
  `eig H.mtx S.mtx --interval -1.5,-1 --vectors out-x.npy ${FEAST} ${SHARED}`,
  'eig H.mtx S.mtx --below -1.7 --density out-d.npy --method filtered-lanczos --polynomial hermite-bridge --verify',
  'eig H.mtx --lowest 2 --start b.npy --method lobpcg --no-verify',
  'eig complexH.mtx S.mtx --near 1 --count 3 --vectors out-complex.npy',
  'eig H.mtx --localized w.txt --count 2 --method dense',
  `dos H.mtx S.mtx --interval -3,3 --bins 6 --plot out-dos.svg --method inertia ${SHARED}`,
  `response K.mtx M.mtx --interval 4,5 --interval 10,11 --vectors out-z.npy --solver factor ${FEAST} ${SHARED}`,
  'response K.mtx S.mtx --ab --interval 3,6 --solver gmres',
  `density H.mtx S.mtx --electrons 40 --temperature 0 --out out-p.mtx --energy-out out-e.mtx --method poles ${SHARED}`,
  'density complexH.mtx --mu 1 --temperature 0.1 --spin 1 --tolerance 1e-11',
  `fermi H.mtx S.mtx --vector b.npy --mu -1,0.9 --temperature 0.1 --method method-2 --tolerance 1e-10 ${SHARED}`,
  `info complexH.mtx ${SHARED}`,
  'info H.mtx S.mtx',
  'info triangle.txt',
  'info S.mtx H.mtx',
  `convert triangle.txt out-h.npz --hermitian ${SHARED}`,
  'convert two.mat:B out-row.txt',
  'eig absent.mtx --lowest 1',
  'eig H.mtx --lowest 1 --method lobpcg --max-iterations 1',
];

const MACHINE = [
  'version',
  'node',
  'platform',
  'addon',
  'suiteSparse',
  'blas',
  'blasKernel',
  'simdLanes',
  'freeMemory',
];

async function shardedAnswer(line, name) {
  // Where the cut falls, and so each part's count, is not pinned.
  const shard = (flags) => answerOf(`${line} --shard ${flags}`, { free: ['count'] });
  const parts = [await shard('1/2'), await shard(`2/2 --out ${name}.part`)];
  const merged = await answerOf(`merge shard-1-of-2.part ${name}.part --vectors out-${name}.npy ${SHARED}`);
  return { parts, merged };
}

export const COMMAND_STEPS = {
  ...Object.fromEntries(LINES.map((line) => [line, () => answerOf(line)])),
  'dos from random vectors': () =>
    answerOf('dos H.mtx --interval -3,3 --method stochastic', { free: ['density', 'states'] }),
  async doctor() {
    const { status, json } = await answerOf(`doctor ${SHARED}`, { free: [...MACHINE, 'error'] });
    return { status, json: { ...json, checks: Object.fromEntries(json.checks.map((check) => [check.name, check])) } };
  },
  async 'solve with --gap'() {
    const { gap } = JSON.parse((await run(`${SOLVE} --occupied 20 --json`)).stdout);
    return await answerOf(`${SOLVE} --occupied 20 --gap ${gap} --out out-gap.npy`);
  },
  'eig and response with --shard, and merge': async () => [
    await shardedAnswer('eig H.mtx S.mtx --below 0', 'eig'),
    await shardedAnswer('response K.mtx M.mtx --interval 4,8', 'response'),
  ],
  async 'tables, help and version'() {
    const printed = async (line, pattern) => {
      const { status, stdout } = await run(line);
      return { status, isPrinted: pattern.test(stdout) };
    };
    return [
      await printed('count H.mtx S.mtx --below 0', /\b20\b/),
      await printed('--version', /^\d+\.\d+\.\d+/),
      await printed('-V', /^\d+\.\d+\.\d+/),
      await printed('--help', /density/),
      await printed('help eig', /--lowest/),
      await printed('solve -h', /--shifts/),
    ];
  },
};
