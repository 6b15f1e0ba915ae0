// The DNA job by pole expansion: 20 right-hand sides at 101 shifts.
import fs from 'node:fs';
import { monitorEventLoopDelay } from 'node:perf_hooks';
import { Pencil, readMatrix, solveShifted } from 'resolvent';
import { Context } from '../../dist/native/context.js';
import { acquirePencil } from '../../dist/pencil/pencil.js';
import { dnaJob, GIVEN_GAP, paperOnMumps, reportAgainstPaper, reportDnaJob } from '../dna-job.mjs';
import {
  alternating,
  DNA,
  data,
  dnaFiles,
  report,
  scipy,
  scipyOnOneThread,
  scratch,
  seconds,
  shiftLine,
} from '../harness.mjs';

const { homo: HOMO, lumo: LUMO } = DNA;
const files = dnaFiles();
const line = (count) => shiftLine(HOMO, count);

const job = (shifts, ...flags) => dnaJob(shifts, '--method', 'poles', ...flags);

fs.writeFileSync(
  scratch('shifts.txt'),
  line(1001)
    .map(({ re, im }) => `${re} ${im}\n`)
    .join(''),
);
const [given, found, many, paper] = await alternating([
  () => job(data('dna/shifts.txt'), ...GIVEN_GAP, '--out', scratch('U.npy')),
  () => job(data('dna/shifts.txt'), '--out', scratch('U.npy')),
  () => job(scratch('shifts.txt'), ...GIVEN_GAP),
  paperOnMumps,
]);
report('DNA job, gap given', given.time, 's');
reportAgainstPaper(given.time, paper, 2.5);
reportDnaJob(given, { mostFactorizations: 19, mostGigabytes: 3 });
report('time when the gap has to be found', found.time / given.time, '×', { atMost: 1.25 });
report('time for 1,001 shifts', many.time / given.time, '×', { atMost: 1.5 });
const limited = job(data('dna/shifts.txt'), '--memory-limit', '1GB', '--out', scratch('U.npy'));
report('peak memory with --memory-limit 1GB', limited.peakMemory / 1e9, 'GB', { atMost: 1 });

const peer = scipy('read', ...files);
report('reading H and S', given.seconds.read, 's');
report(`reading, against mmread of SciPy ${peer.version}`, given.seconds.read / peer.time, '×', { atMost: 1.2 });

const pencil = new Pencil(...(await Promise.all(files.map((file) => readMatrix(file)))));
const rhs = await readMatrix(data('dna/rhs.npy'));

await Context.with({ threads: 1 }, async (context) => {
  const matrices = await acquirePencil(pencil).matrices(context);
  const flops = 8 * (await matrices.symbolic(context)).facts.multiplyAdds;
  const factorOnce = async (on) => (await matrices.factor(on, { re: 0.0222, im: 0.0073 }))[Symbol.dispose]();
  const [zgemm, alone, shared] = await alternating(
    [
      () => scipyOnOneThread('zgemm', 1500),
      async () => ({ time: await seconds(() => factorOnce(context)) }),
      async () => ({ time: await seconds(() => Context.with({}, factorOnce)) }),
    ],
    5,
  );
  const gemmRate = (8 * 1500 ** 3) / zgemm.time;
  report('zgemm on one thread', gemmRate / 1e9, 'GFLOP/s');
  report('one complex factorization on one thread', alone.time, 's');
  report("its share of zgemm's rate", (100 * flops) / alone.time / gemmRate, '%');
  report('the same on all cores', shared.time, 's');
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
