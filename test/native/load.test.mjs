import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { root, runScript, scratch } from '../support/files.mjs';
import { binary, PRELUDE, whenStatic } from './isolated.mjs';

function assertExplained(message, options, source = `${PRELUDE} cube(2);`) {
  const { stderr } = runScript(source, options);
  assert.match(stderr, message);
  assert.match(stderr, /LOAD_FAILED/);
}

const withAddon = (file) => ({ env: { RESOLVENT_ADDON: file } });

test('a failed load names the cause and the remedy', () => {
  assertExplained(/no binary for .*npm run build/, withAddon('missing.node'));
  assertExplained(/damaged.*Reinstall/, withAddon('package.json'));
  assertExplained(/may not load addons.*--no-addons/, { flags: ['--no-addons'] });
});

test('a bundler that moved the code away from the binary is named', () => {
  const folder = path.dirname(scratch('bundle'));
  for (const file of ['load.js', 'errors.js'])
    fs.copyFileSync(path.join(root, 'dist/native', file), path.join(folder, file));
  const source = `(await import(${JSON.stringify(path.join(folder, 'load.js'))})).loadAddon()`;
  assertExplained(/bundler.*external/, withAddon(''), source);
});

test('an old C library, a lost METIS and another kind of processor are told apart', whenStatic, () => {
  const bytes = fs.readFileSync(binary);
  const file = scratch('resolvent.node', bytes);
  assertExplained(/librmtis.so.5 must lie beside/, withAddon(file));
  fs.copyFileSync(path.join(path.dirname(binary), 'librmtis.so.5'), path.join(path.dirname(file), 'librmtis.so.5'));
  for (const [at, patch, message] of [
    [bytes.indexOf('GLIBC_2.'), 'GLIBC_9.', /newer C or C\+\+ run time.*Use a newer system/],
    [4, '\x01', /another processor/],
  ]) {
    const patched = Buffer.from(bytes);
    patched.write(patch, at);
    fs.writeFileSync(file, patched);
    assertExplained(message, withAddon(file));
  }
});

test("musl's complaint is recognised", () => {
  const complaint = 'Error loading shared library ld-linux-x86-64.so.2: No such file or directory';
  assertExplained(
    /uses musl \(Alpine\).*Debian-based/,
    {},
    `${PRELUDE} process.dlopen = () => { throw new Error('${complaint}'); }; cube(2);`,
  );
});
