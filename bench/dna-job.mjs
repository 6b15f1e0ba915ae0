// The DNA job, 20 right-hand sides to 5e-10, and its peers.
import { DNA, data, dnaFiles, json, median, report, resolvent } from './harness.mjs';

export const GIVEN_GAP = ['--gap', `${DNA.homo},${DNA.lumo}`];

export function dnaJob(shifts, ...flags) {
  const common = ['--rhs', data('dna/rhs.npy'), '--occupied', DNA.occupied, '--tolerance', 5e-10];
  return resolvent('solve', ...dnaFiles(), ...common, '--shifts', shifts, ...flags);
}

/** Its work, accuracy and memory, and where its time went. */
export function reportDnaJob(run, { mostFactorizations, mostGigabytes } = {}) {
  report('complex factorizations', run.factorizations, '', { atMost: mostFactorizations });
  report('largest residual', run.maxResidual, '', { atMost: 5e-10 });
  report('peak memory', run.peakMemory / 1e9, 'GB', { atMost: mostGigabytes });
  const { read, write, total, ...phases } = run.seconds;
  const shown = Object.entries(phases).map(([phase, time]) => `${phase} ${time.toFixed(2)}`);
  console.log(`| seconds by phase | ${shown.join(', ')} | |`);
}

/** The paper's 30 poles on UMFPACK and on MUMPS, by the script that comes with the reference matrices. */
export class DnaBaseline {
  #runs = [];
  run = () => this.#runs.push(json(data('../peers/dna-baseline'), []));

  /** Reports the median of each, and the speed of `time` against it. */
  compare(time, targets) {
    for (const peer of ['MUMPS', 'UMFPACK']) {
      const theirs = median(this.#runs.map((run) => run[peer.toLowerCase()]));
      report(`the paper's 30 poles on ${peer}`, theirs, 's');
      report(`speed against ${peer}`, theirs / time, '×', { atLeast: targets[peer] });
    }
  }
}
