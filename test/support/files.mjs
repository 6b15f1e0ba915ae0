import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { fileURLToPath } from 'node:url';
import { writeMatrix } from 'resolvent';

export const root = path.resolve(fileURLToPath(import.meta.url), '../../..');
export const command = path.join(root, 'dist/cli/main.js');

const folder = fs.mkdtempSync(path.join(os.tmpdir(), 'resolvent-test-'));
process.on('exit', () => fs.rmSync(folder, { recursive: true, force: true }));
let count = 0;

/** A fresh name, in a folder of its own, holding `content` if that is given. */
export function scratch(name, content) {
  const file = path.join(folder, String(count++), name);
  fs.mkdirSync(path.dirname(file));
  if (content !== undefined) fs.writeFileSync(file, content);
  return file;
}

export async function saved(name, matrix) {
  const file = scratch(name);
  await writeMatrix(file, matrix);
  return file;
}

/** Options for a test that needs the reference matrices. */
export const withData = { skip: process.env.RESOLVENT_DATA ? false : 'set RESOLVENT_DATA to the reference matrices' };
export const data = (name) => path.join(process.env.RESOLVENT_DATA, name);

/** The last number on each line. */
export function listedValues(name) {
  const lines = fs.readFileSync(data(name), 'utf8').split('\n');
  return lines.filter((line) => /^\s*[-+\d]/.test(line)).map((line) => Number(line.trim().split(/\s+/).at(-1)));
}

export function resolvent(...args) {
  const result = spawnSync(process.execPath, [command, ...args], { encoding: 'utf8', timeout: 600_000 });
  return { ...result, json: args.includes('--json') ? JSON.parse(result.stdout) : undefined };
}

/** Runs an ES module in a process of its own, for whatever might crash or hang. */
export function runScript(source, { flags = [], env = {} } = {}) {
  const args = [...flags, '--input-type=module', '--eval', source];
  const options = {
    cwd: root,
    encoding: 'utf8',
    timeout: 240_000,
    killSignal: 'SIGKILL',
    env: { ...process.env, ...env },
  };
  return spawnSync(process.execPath, args, options);
}

/** What `body` returns, with the codes and messages of the warnings that it caused. */
export async function withWarnings(body) {
  const warnings = [];
  const listen = ({ name, code, message }) => name === 'ResolventWarning' && warnings.push({ code, message });
  process.on('warning', listen);
  try {
    const result = await body();
    await new Promise((resolve) => setImmediate(resolve));
    return { result, warnings, codes: warnings.map(({ code }) => code) };
  } finally {
    process.off('warning', listen);
  }
}
