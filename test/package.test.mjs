import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import fs from 'node:fs';
import { createRequire } from 'node:module';
import path from 'node:path';
import { test } from 'node:test';
import * as imported from 'resolvent';
import { command, root, scratch } from './support/files.mjs';

test('require and import give the same exports', () => {
  const required = createRequire(import.meta.url)('resolvent');
  assert.ok(Object.keys(required).includes('Pencil'));
  for (const name of Object.keys(required)) assert.equal({ ...imported }[name], required[name], name);
});

// Blocks marked js or sh run in order, in one folder a page. Others (console, text, ts) are for reading.
const pages = [
  'README.md',
  ...fs
    .readdirSync(path.join(root, 'docs'))
    .filter((name) => name.endsWith('.md'))
    .map((name) => `docs/${name}`),
];
for (const page of pages) {
  const blocks = [...fs.readFileSync(path.join(root, page), 'utf8').matchAll(/^```(js|sh)\n(.*?)^```$/gms)];
  if (blocks.length === 0) continue;
  test(`the examples in ${page} run, and print what they say`, () => {
    const cwd = path.dirname(scratch('page'));
    fs.mkdirSync(path.join(cwd, 'node_modules'));
    fs.symlinkSync(root, path.join(cwd, 'node_modules/resolvent'));
    for (const [, language, source] of blocks) {
      const shell = `set -e; npx() { "$@"; }; resolvent() { "${process.execPath}" "${command}" "$@"; }\n${source}`;
      const [program, ...args] =
        language === 'js' ? [process.execPath, '--input-type=module', '--eval', source] : ['sh', '-c', shell];
      const { status, stdout, stderr } = spawnSync(program, args, { cwd, encoding: 'utf8' });
      assert.equal(status, 0, `${source}\n${stderr}`);
      for (const [, printed] of source.matchAll(/(?:\/\/|#) → (.*)/g)) {
        assert.match(printed, /\d/, 'an example checks a number');
        assert.ok(stdout.includes(printed), `${printed} is not in:\n${stdout}`);
      }
    }
  });
}
