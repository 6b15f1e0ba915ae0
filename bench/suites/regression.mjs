// This checkout beside another, built one, which RESOLVENT_BASELINE names: the jobs of the other suites, in turn.
import path from 'node:path';
import { root } from '../../scripts/shell.mjs';
import { alternating, DNA, data, dnaFiles, json, report, resolventOf, round } from '../harness.mjs';
import { LATTICE_JOBS, latticeArguments } from '../lattices.mjs';

const baseline = process.env.RESOLVENT_BASELINE;
const command =
  (...args) =>
  (checkout) =>
    resolventOf(checkout, ...args);
const library = (name) => (checkout) => json(process.execPath, [path.join(root, 'bench/jobs.mjs'), checkout, name]);
const lattice = (job) => async (checkout) => resolventOf(checkout, ...(await latticeArguments(job)));

function jobs() {
  const solve = ['solve', ...dnaFiles(), '--rhs', data('dna/rhs.npy'), '--shifts', data('dna/shifts.txt')];
  const dnaJob = [...solve, '--occupied', DNA.occupied, '--gap', `${DNA.homo},${DNA.lumo}`, '--tolerance', 5e-10];
  const [silicon, andrews] = ['Si10H16', 'Andrews'].map((name) => data(`parsec/${name}.mat`));
  return {
    'the DNA job': command(...dnaJob),
    'the DNA job by `poles`': command(...dnaJob, '--method', 'poles'),
    'the model helix': command('demo'),
    'plane waves by `poles`': library('plane-waves:poles'),
    '205 DNA pairs': command('eig', ...dnaFiles(), '--interval=-0.1,0.15'),
    '205 DNA pairs by `feast`': command('eig', ...dnaFiles(), '--interval=-0.1,0.15', '--method', 'feast'),
    '205 DNA pairs nearest 0.025': command('eig', ...dnaFiles(), '--near', 0.025, '--count', 205),
    ...Object.fromEntries(Object.values(LATTICE_JOBS).map((job) => [`the lattice: ${job.name}`, lattice(job)])),
    'the lowest 200 of Si10H16': command('eig', silicon, '--lowest', 200),
    'the lowest 100 of Andrews': command('eig', andrews, '--lowest', 100),
    'nine of Si10H16 by `jacobi-davidson`': command(
      'eig',
      silicon,
      '--near',
      0.5,
      '--count',
      9,
      '--method',
      'jacobi-davidson',
      '--tolerance',
      2e-7,
    ),
    'excitations of a sparse model': library('excitations:auto'),
    'states at three impurities, with S': library('impurities:0.1'),
    'the DNA density matrix': command(
      'density',
      ...dnaFiles(),
      '--electrons',
      2 * DNA.occupied,
      '--temperature',
      0.00095,
    ),
  };
}

if (baseline === undefined) console.log('| skipped: set RESOLVENT_BASELINE to another checkout | | |');
for (const [name, job] of Object.entries(baseline === undefined ? {} : jobs())) {
  if (!new RegExp(process.env.RESOLVENT_JOBS ?? '').test(name)) continue;
  const [ours, theirs] = await alternating([() => job(root), () => job(baseline)]);
  const sizes = [ours, theirs].map(({ peakMemory }) => round(peakMemory / 1e9)).join(' against ');
  report(
    `${name}: ${round(ours.time)} against ${round(theirs.time)} s, ${sizes} GB`,
    ours.time / theirs.time,
    '× the time',
    { atMost: 1.05 },
  );
}
