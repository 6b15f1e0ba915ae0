import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { describeBuild } from '../dist/native/addon.js';
import { fail, output, root } from '../scripts/shell.mjs';

const dataFolder = process.env.RESOLVENT_DATA ?? path.join(root, '../shared/data');
const scratchFolder = fs.mkdtempSync(path.join(os.tmpdir(), 'resolvent-bench-'));
process.on('exit', () => fs.rmSync(scratchFolder, { recursive: true, force: true }));

export const scratch = (name) => path.join(scratchFolder, name);

export function data(name) {
  const file = path.join(dataFolder, name);
  return fs.existsSync(file) ? file : fail(`${file} is missing. Set RESOLVENT_DATA to the reference matrices.`);
}

export function describeMachine() {
  const { blas, blasKernel, simdLanes } = describeBuild();
  const library = blas.split(' ').slice(0, 2).join(' ');
  return `${os.cpus()[0].model}, ${os.availableParallelism()} cores; ${library}, ${blasKernel} kernel; ${simdLanes} lanes`;
}

// Every contender gets the BLAS kernel that the addon runs on.
const env = { ...process.env, OPENBLAS_CORETYPE: describeBuild().blasKernel };
export const json = (command, args, variables) =>
  JSON.parse(execFileSync(command, args, { encoding: 'utf8', maxBuffer: 1 << 28, env: { ...env, ...variables } }));

/** The command's JSON, from a fresh process, with `time`: its seconds without reading and writing. */
export const resolvent = (...args) => resolventOf(root, ...args);

export function resolventOf(checkout, ...args) {
  const result = json(process.execPath, [path.join(checkout, 'dist/cli/main.js'), ...args.map(String), '--json']);
  return { ...result, time: result.seconds.total - result.seconds.read - result.seconds.write };
}

/** A time counts only if inertia has shown that no eigenvalue is missing. */
export function requireInertia({ completeness }) {
  if (completeness !== 'inertia') fail(`Completeness is '${completeness}', where 'inertia' was expected.`);
}

/** A task of peers.py. */
export const scipy = (...args) => peerTask(args);
export const scipyOnOneThread = (...args) => peerTask(args, { OPENBLAS_NUM_THREADS: '1' });

function peerTask(args, variables) {
  const candidates = [process.env.PYTHON, '/usr/bin/python3', 'python3'].filter(Boolean);
  const python = candidates.find((name) => output(name, ['-c', 'import scipy']) !== undefined);
  if (python === undefined) fail('The peer needs SciPy: apt-get install python3-scipy, or set PYTHON.');
  return json(python, [path.join(root, 'bench/peers.py'), ...args.map(String)], variables);
}

export async function seconds(body) {
  const start = performance.now();
  await body();
  return (performance.now() - start) / 1000;
}

export const DNA = { homo: -0.014761666029, lumo: 0.059130954151, occupied: 1221 };
export const dnaFiles = () => [data('dna/H.mtx.gz'), data('dna/S.mtx.gz')];

/** `count` shifts from −10i to 10i, with the given real part. */
export const shiftLine = (re, count) =>
  Array.from({ length: count }, (_, k) => ({ re, im: -10 + (20 * k) / (count - 1) }));

export function largestDifference(a, b) {
  return a.length === b.length ? a.reduce((worst, x, k) => Math.max(worst, Math.abs(x - b[k])), 0) : Infinity;
}

export const median = (values) => [...values].sort((a, b) => a - b)[Math.floor(values.length / 2)];

/** Runs the contenders in turn, so that all see the same machine. Returns the run of each whose `time` is the median. */
export async function alternating(contenders, usualRounds = 3) {
  const rounds = Number(process.env.RESOLVENT_ROUNDS ?? usualRounds);
  const runs = contenders.map(() => []);
  for (let turn = 0; turn < rounds; turn++) for (const [k, run] of contenders.entries()) runs[k].push(await run());
  return runs.map((own) => own.sort((a, b) => a.time - b.time)[Math.floor(rounds / 2)]);
}

export const round = (value) => Number(value.toPrecision(3));

/** One line of the table; with a bound, it says whether the target is met. */
export function report(what, value, unit = '', { atLeast, atMost } = {}) {
  const shown =
    Math.abs(value) < 1e-4 && value !== 0 ? value.toExponential(1) : Number.isInteger(value) ? value : round(value);
  const target = atLeast !== undefined ? `≥ ${atLeast}` : atMost !== undefined ? `≤ ${atMost}` : '';
  const met = value >= (atLeast ?? -Infinity) && value <= (atMost ?? Infinity);
  console.log(`| ${what} | ${`${shown} ${unit}`.trim()} | ${target}${met ? '' : ' **missed**'} |`);
}
