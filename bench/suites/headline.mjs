// The DNA job by `auto`: 20 right-hand sides at 101 shifts.
import { DNA, data, dnaBaseline, dnaFiles, median, report, resolvent, scratch } from '../harness.mjs';

const inputs = [...dnaFiles(), '--rhs', data('dna/rhs.npy'), '--shifts', data('dna/shifts.txt')];
const flags = ['--occupied', DNA.occupied, '--gap', `${DNA.homo},${DNA.lumo}`, '--tolerance', 5e-10];

// Alternating, so that both see the same machine.
const rounds = Array.from({ length: 3 }, () => ({
  peer: dnaBaseline(),
  ours: resolvent('solve', ...inputs, ...flags, '--out', scratch('U.npy')),
}));
const [time, mumps, umfpack] = [({ ours }) => ours.compute, ({ peer }) => peer.mumps, ({ peer }) => peer.umfpack].map(
  (of) => median(rounds.map(of)),
);
const [{ ours }] = rounds;
report(`DNA job by \`auto\`, which takes ${ours.method}`, time, 's');
report("the paper's 30 poles on MUMPS", mumps, 's');
report("the paper's 30 poles on UMFPACK", umfpack, 's');
report('speed against MUMPS', mumps / time, '×', { atLeast: 5 });
report('speed against UMFPACK', umfpack / time, '×');
report('complex factorizations', ours.factorizations);
report('largest residual', ours.maxResidual, '', { atMost: 5e-10 });
report('peak memory', ours.peakMemory / 1e9, 'GB');
