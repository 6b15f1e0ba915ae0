// The DNA job, 20 right-hand sides to 5e-10, and its peer.
import fs from 'node:fs';
import { trapezoidPoles } from '../dist/approx/poles/trapezoid-poles.js';
import { readShifts } from '../dist/io/read.js';
import { onRealParts } from '../dist/shifted/poles/pole-set.js';
import { fail } from '../scripts/shell.mjs';
import { DNA, data, dnaFiles, report, resolvent, scipy, scratch } from './harness.mjs';

const PAPER_POLES = 30;
const TOP_OF_SPECTRUM = 11.21;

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

/** The paper's contour on MUMPS, with every pole run. It is given the spectrum's bounds and Qb, which we have to find. */
export async function paperOnMumps() {
  const [origin, nearest] = [(DNA.lumo + DNA.homo) / 2, (DNA.lumo - DNA.homo) / 2];
  const rule = trapezoidPoles.rule((TOP_OF_SPECTRUM - origin) / nearest, PAPER_POLES);
  const shifts = await readShifts(data('dna/shifts.txt'), {});
  const pairs = (list) => list.map(({ re, im }) => [re, im]);
  const weightsAt = ({ re, im }) => onRealParts(rule.weights({ re: (re - origin) / nearest, im: im / nearest }));
  const poles = rule.poles.slice(0, PAPER_POLES).map(({ re, im }) => [origin + nearest * re, nearest * im]);
  const file = scratch('rule.json');
  fs.writeFileSync(file, JSON.stringify({ poles, shifts: pairs(shifts), weights: shifts.map(weightsAt).map(pairs) }));
  const run = scipy('pole_expansion', ...dnaFiles(), data('dna/rhs-unoccupied.npy'), file);
  return run.residual <= 1e-8 ? run : fail(`The peer's residual is ${run.residual}.`);
}

/** The target is held against the peer's work at the poles alone, without its ordering and combining. */
export function reportAgainstPaper(time, peer, atLeast) {
  report(`the paper's ${PAPER_POLES} poles on MUMPS`, peer.time, 's');
  report('of which at the poles', peer.atPoles, 's');
  report('its largest residual at three of the shifts', peer.residual);
  report('its peak memory', peer.peakMemory / 1e9, 'GB');
  report('speed against its time at the poles', peer.atPoles / time, '×', { atLeast });
}
