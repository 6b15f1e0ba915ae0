// What lets the package load on other machines than the one that built it.
import assert from 'node:assert/strict';
import { execFileSync, spawnSync } from 'node:child_process';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { compiler } from '../../scripts/shell.mjs';
import { OLDEST, tooNew, withOldVersions } from '../../scripts/symbol-versions.mjs';
import { isReleaseSystem } from '../../scripts/system-packages.mjs';
import { root, scratch } from '../support/files.mjs';
import { binary, whenStatic } from './isolated.mjs';

const whenReleased = { skip: whenStatic.skip || (!isReleaseSystem() && 'needs Debian 12') };
const textOf = (file) => fs.readFileSync(path.join(root, file), 'utf8');

function link(source, flags = []) {
  const file = scratch('library.so');
  const args = ['-shared', '-fPIC', '-xc++', '-', '-o', file, ...flags];
  return { file, ...spawnSync(compiler, args, { input: `extern "C" { ${source} }`, encoding: 'utf8' }) };
}

test('the binaries ask for no newer glibc than the docs name, and for no C++ library', whenReleased, () => {
  const files = [binary, path.join(path.dirname(binary), 'librmtis.so.5')];
  const headers = execFileSync('readelf', ['--version-info', '--dynamic', ...files], { encoding: 'utf8' });
  const newest = Math.max(...[...headers.matchAll(/Name: GLIBC_2\.(\d+)/g)].map((match) => Number(match[1])));
  assert.ok(newest > 2 && newest <= 28, `they need glibc 2.${newest}`);
  assert.doesNotMatch(headers, /libstdc\+\+/);
  assert.ok(textOf('docs/install.md').includes(`glibc ${OLDEST.GLIBC} or later`));
});

test('the check names a symbol that old systems lack, and passes one that they have', whenReleased, () => {
  const { file } = link(
    'double hypot(double, double); int gettid(); double f(double x) { return hypot(x, gettid()); }',
  );
  const bytes = fs.readFileSync(file);
  assert.deepEqual(tooNew(bytes).sort(), ['gettid@GLIBC_2.30', 'hypot@GLIBC_2.35']);
  assert.deepEqual(tooNew(withOldVersions(bytes)), ['gettid@GLIBC_2.30']);

  const install = (env) => {
    const args = ['scripts/install-addon.mjs', file, path.dirname(file)];
    return spawnSync(process.execPath, args, { cwd: root, encoding: 'utf8', env: { ...process.env, ...env } });
  };
  const [release, elsewhere] = [install(), install({ CXX: compiler })];
  assert.deepEqual([release.status, elsewhere.status], [1, 0]);
  for (const { stderr } of [release, elsewhere]) assert.match(stderr, /needs gettid@GLIBC_2.30/);
});

test("a missing symbol fails the link, unless it is Node's", { skip: process.platform !== 'linux' }, () => {
  const settings = ['scripts/addon-settings.mjs', 'linkFlags'];
  const flags = execFileSync(process.execPath, settings, { cwd: root, encoding: 'utf8' }).trim().split('\n');
  const calling = (name) => link(`int ${name}(); int napi_register_module_v1() { return ${name}(); }`, flags);
  assert.equal(calling('napi_create_object').status, 0);
  assert.match(calling('omp_get_wtime').stderr, /undefined reference to .omp_get_wtime/);
});

test('"engines" admits only versions of Node that have zlib.crc32', () => {
  // It came with 22.2, and was taken back to 20.15 but not to 21.
  assert.equal(JSON.parse(textOf('package.json')).engines.node, '^20.15 || >=22.2');
});

test('npm pack --ignore-scripts leaves the build as it is, though npm 10 runs `prepare`', () => {
  const folder = path.dirname(scratch('package'));
  fs.cpSync(path.join(root, 'scripts'), path.join(folder, 'scripts'), { recursive: true });
  // There is nothing to build from, so a build would fail.
  const { name, version, scripts } = JSON.parse(textOf('package.json'));
  fs.writeFileSync(path.join(folder, 'package.json'), JSON.stringify({ name, version, scripts }));
  const { status, stderr } = spawnSync('npm', ['pack', '--ignore-scripts', '--dry-run'], { cwd: folder });
  assert.equal(status, 0, String(stderr));
});
