// Runs the test files whose paths contain one of the arguments, or all; with --quick, only those of the quick tier.
// Node 20's runner takes no globs, and would run the helpers as tests too.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { root, run } from './shell.mjs';

/** Something of every folder, in under a minute on two cores. The reference matrices are left out. */
const QUICK = [
  'layout',
  'approx/poles',
  'cli/doctor',
  'cli/eig',
  'cluster/envelope',
  'eigen/charge-density',
  'eigen/error-bounds',
  'fermi/density',
  'green/density-of-states',
  'green/state-histogram',
  'io/formats',
  'io/saved-text',
  'krylov/basis',
  'krylov/lanczos',
  'matrix/matrix',
  'native/context',
  'native/threads',
  'pencil/pencil',
  'pencil/selected-inverse',
  'periodic/readers',
  'released/released',
  'response/polarizability',
  'shifted/solve-shifted',
  'ship/http-service',
];

const { values, positionals: filters } = parseArgs({ options: { quick: { type: 'boolean' } }, allowPositionals: true });
const all = fs.readdirSync(path.join(root, 'test'), { recursive: true }).filter((file) => file.endsWith('.test.mjs'));
const files = (values.quick ? QUICK.map((name) => `${name}.test.mjs`) : all)
  .filter((file) => filters.length === 0 || filters.some((part) => file.includes(part)))
  .map((file) => path.join('test', file));
if (values.quick) delete process.env.RESOLVENT_DATA;
const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${os.availableParallelism()}`];
run(process.execPath, [...flags, ...files], { stdio: 'inherit' });
