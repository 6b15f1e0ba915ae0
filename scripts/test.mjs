// Runs every test file. Node 20's runner takes no globs, and would run the helpers as tests too.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, run } from './shell.mjs';

const filters = process.argv.slice(2);
const files = fs
  .readdirSync(path.join(root, 'test'), { recursive: true })
  .filter((file) => file.endsWith('.test.mjs') && (filters.length === 0 || filters.some((part) => file.includes(part))))
  .map((file) => path.join('test', file));
const flags = ['--test', '--test-reporter=spec', `--test-concurrency=${os.availableParallelism()}`];
run(process.execPath, [...flags, ...files], { stdio: 'inherit' });
