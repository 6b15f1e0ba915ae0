// The DNA job by `auto`: 20 right-hand sides at 101 shifts.
import {
  alternating,
  DNA,
  DnaBaseline,
  data,
  dnaFiles,
  report,
  reportPhases,
  resolvent,
  scratch,
} from '../harness.mjs';

const inputs = [...dnaFiles(), '--rhs', data('dna/rhs.npy'), '--shifts', data('dna/shifts.txt')];
const flags = ['--occupied', DNA.occupied, '--gap', `${DNA.homo},${DNA.lumo}`, '--tolerance', 5e-10];

const baseline = new DnaBaseline();
const [ours] = await alternating(
  [() => resolvent('solve', ...inputs, ...flags, '--out', scratch('U.npy')), baseline.run],
  5,
);
report(`DNA job by \`auto\`, which takes ${ours.method}`, ours.time, 's');
baseline.compare(ours.time, { MUMPS: 5 });
report('complex factorizations', ours.factorizations);
report('largest residual', ours.maxResidual, '', { atMost: 5e-10 });
report('peak memory', ours.peakMemory / 1e9, 'GB');
reportPhases(ours);
