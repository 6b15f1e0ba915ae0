// The DNA job by pole expansion: 20 right-hand sides at 101 shifts.
import fs from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Pencil, readMatrix, solveShifted } from 'resolvent';
import { Block } from '../../dist/native/block.js';
import { Context } from '../../dist/native/context.js';
import { assignProduct, fillRandom } from '../../dist/native/dense-kernels.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import {
  DNA,
  data,
  dnaBaseline,
  dnaFiles,
  median,
  report,
  resolvent,
  scipy,
  scratch,
  seconds,
  shiftLine,
} from '../harness.mjs';

const { homo: HOMO, lumo: LUMO } = DNA;
const files = dnaFiles();
const gap = ['--gap', `${HOMO},${LUMO}`];
const line = (count) => shiftLine(HOMO, count);

function job(shifts, ...flags) {
  const common = ['--rhs', data('dna/rhs.npy'), '--occupied', 1221, '--tolerance', 5e-10, '--method', 'poles'];
  return resolvent('solve', ...files, ...common, '--shifts', shifts, ...flags);
}

const baseline = dnaBaseline();
const given = job(data('dna/shifts.txt'), ...gap, '--out', scratch('U.npy'));
report('DNA job, gap given', given.compute, 's');
report("the paper's 30 poles on UMFPACK", baseline.umfpack, 's');
report("the paper's 30 poles on MUMPS", baseline.mumps, 's');
report('speed against UMFPACK', baseline.umfpack / given.compute, '×', { atLeast: 6 });
report('speed against MUMPS', baseline.mumps / given.compute, '×', { atLeast: 2.5 });
report('complex factorizations', given.factorizations, '', { atMost: 19 });
report('largest residual', given.maxResidual, '', { atMost: 5e-10 });
report('peak memory', given.peakMemory / 1e9, 'GB', { atMost: 3 });

const found = job(data('dna/shifts.txt'), '--memory-limit', '1GB', '--out', scratch('U.npy'));
report('peak memory with --memory-limit 1GB', found.peakMemory / 1e9, 'GB', { atMost: 1 });
report('time when the gap has to be found', found.compute / given.compute, '×', { atMost: 1.25 });

fs.writeFileSync(
  scratch('shifts.txt'),
  line(1001)
    .map(({ re, im }) => `${re} ${im}\n`)
    .join(''),
);
report('time for 1,001 shifts', job(scratch('shifts.txt'), ...gap).compute / given.compute, '×', { atMost: 1.5 });

const peer = scipy('read', ...files);
report('reading H and S', given.seconds.read, 's');
report(`reading, against mmread of SciPy ${peer.version}`, given.seconds.read / peer.seconds, '×', { atMost: 1.2 });

const pencil = new Pencil(...(await Promise.all(files.map((file) => readMatrix(file)))));
const rhs = await readMatrix(data('dna/rhs.npy'));

// Alternating, so that both see the same machine.
await Context.with({ threads: 1 }, async (context) => {
  const matrices = await acquirePencil(pencil).matrices(context);
  const flops = 8 * (await matrices.symbolic(context)).facts.multiplyAdds;
  const [a, c] = [Block.create(1500, 1500, true), Block.create(1500, 1500, true)];
  await fillRandom(context, a, 1);
  const [factorTimes, gemmTimes, sharedTimes] = [[], [], []];
  const factorOnce = async (on) => (await matrices.factor(on, { re: 0.0222, im: 0.0073 }))[Symbol.dispose]();
  for (let round = 0; round < 3; round++) {
    gemmTimes.push(await seconds(() => assignProduct(context, c, a, a)));
    factorTimes.push(await seconds(() => factorOnce(context)));
    sharedTimes.push(await seconds(() => Context.with({}, factorOnce)));
  }
  const gemmRate = (8 * 1500 ** 3) / median(gemmTimes);
  report('zgemm on one thread', gemmRate / 1e9, 'GFLOP/s');
  report('one complex factorization on one thread', median(factorTimes), 's');
  report("its share of zgemm's rate", (100 * flops) / median(factorTimes) / gemmRate, '%');
  report('the same on all cores', median(sharedTimes), 's');
});

const options = { occupied: 1221, gap: [HOMO, LUMO], tolerance: 5e-10, method: 'poles', onSolution() {} };
const wide = { ...rhs, cols: 100, data: Float64Array.from({ length: 5 * rhs.data.length }, (_, k) => Math.sin(k * k)) };
const delay = monitorEventLoopDelay({ resolution: 1 });
delay.enable();
const result = await solveShifted(pencil, wide, line(101), options);
delay.disable();
const afterSetUp = ({ analysis, bounds, read, write, total, ...phases }) =>
  Object.values(phases).reduce((a, b) => a + b);
report(
  'each further right-hand side (from 20 to 100)',
  (afterSetUp(result.seconds) - afterSetUp(given.seconds)) / 80,
  's',
);
report('longest pause of the event loop', delay.max / 1e6, 'ms');

const signal = AbortSignal.timeout(2500);
let abortedAt;
signal.addEventListener('abort', () => {
  abortedAt = performance.now();
});
await solveShifted(pencil, rhs, line(101), { ...options, signal }).catch(() => {
  report('from an abort to the rejection', performance.now() - abortedAt, 'ms');
});
