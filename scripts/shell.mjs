import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { fileURLToPath } from 'node:url';

export const root = path.resolve(fileURLToPath(import.meta.url), '../..');
export const compiler = process.env.CXX ?? 'c++';

/** Runs a command with its output on standard error, and ends this process if it fails. */
export function run(command, args, options = {}) {
  const { status, error } = spawnSync(command, args, { cwd: root, stdio: ['ignore', 2, 2], ...options });
  if (status !== 0) fail(`${path.basename(command)} ${args.join(' ').slice(0, 200)} failed. ${error?.message ?? ''}`);
}

/** A command's standard output, or undefined if it fails or is missing. */
export function output(command, args, options = {}) {
  const { status, stdout } = spawnSync(command, args, { cwd: root, encoding: 'utf8', maxBuffer: 1 << 28, ...options });
  return status === 0 ? stdout : undefined;
}

export function fail(message) {
  console.error(message);
  process.exit(1);
}

/** Runs the command of an installed npm package. */
export function runPackage(name, bin, args, options) {
  const folder = path.join(root, 'node_modules', name);
  const { bin: bins } = JSON.parse(fs.readFileSync(path.join(folder, 'package.json'), 'utf8'));
  run(process.execPath, [path.join(folder, typeof bins === 'string' ? bins : bins[bin]), ...args], options);
}
