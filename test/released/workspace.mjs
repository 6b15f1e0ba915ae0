// A folder that holds the inputs as files, and the command run inside it.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { readMatrix, writeMatrix } from 'resolvent';
import { command, scratch } from '../support/files.mjs';
import { moduli, pinned } from './answers.mjs';
import { b, complexH, H, K, M, S, scaledH, scaledS, shifts, twoVariables, weights } from './inputs.mjs';

const folder = path.dirname(scratch('inputs'));
export const inFolder = (name) => path.join(folder, name);

for (const [name, matrix] of Object.entries({ H, S, complexH, scaledH, scaledS, K, M }))
  await writeMatrix(inFolder(`${name}.mtx`), matrix);
await writeMatrix(inFolder('b.npy'), b);
await writeMatrix(inFolder('w.txt'), weights);
fs.writeFileSync(inFolder('triangle.txt'), '2 0 0\n-1 3 0\n0 -1 4\n');
fs.copyFileSync(twoVariables, inFolder('two.mat'));
fs.writeFileSync(inFolder('z.txt'), shifts.map(({ re, im }) => `${re} ${im}\n`).join(''));

/** The arguments are the words of `line`, and then `more`. */
export function run(line, ...more) {
  return new Promise((resolve) => {
    const args = [command, ...line.split(' '), ...more];
    execFile(process.execPath, args, { cwd: folder, timeout: 120_000 }, (error, stdout, stderr) =>
      resolve({ status: error ? (error.code ?? error.signal) : 0, stdout, stderr }),
    );
  });
}

/** The shape is read from the header, since `readMatrix` takes two dimensions at most. */
function npyContent(name) {
  const bytes = fs.readFileSync(inFolder(name));
  const start = 10 + bytes.readUInt16LE(8);
  const data = new Float64Array(new Uint8Array(bytes.subarray(start)).buffer);
  return pinned({ header: bytes.toString('latin1', 10, start).trim(), data });
}

async function contentOf(flag, name) {
  if (flag === '--plot') return fs.readFileSync(inFolder(name), 'utf8').includes('<svg');
  if (flag === '--vectors') return moduli(await readMatrix(inFolder(name)));
  return name.endsWith('.npy') ? npyContent(name) : pinned(await readMatrix(inFolder(name)));
}

/** What is pinned of a command: its status, its JSON, and each file whose name begins with `out`. */
export async function answerOf(line, { free = [], more = [] } = {}) {
  const { status, stdout } = await run(line, ...more, '--json');
  const isAuto = !/--method (?!auto)/.test(line);
  const isChecked = /verify|--method (dense|feast|shift-invert)|^merge/.test(line);
  const json = pinned(JSON.parse(stdout), [
    'message',
    'problem',
    ...free,
    ...(isAuto ? ['method'] : []),
    ...(isChecked ? [] : ['completeness']),
  ]);
  const [words, files] = [line.split(' '), {}];
  for (const [k, word] of words.entries())
    if (status === 0 && word.startsWith('out')) files[word] = await contentOf(words[k - 1], word);
  return { status, json, files };
}
