// Compiles the addon, by CMake or by node-gyp.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, run, runPackage } from './shell.mjs';
import { provideCommands, provideLibraries, requireCompiler } from './system-packages.mjs';

const jobs = String(os.availableParallelism());

function prepare(commands) {
  requireCompiler();
  provideLibraries();
  // With paths relative to the checkout, a second checkout compiles nothing that the first has compiled.
  return { ...provideCommands(commands), CCACHE_BASEDIR: root, CCACHE_NOHASHDIR: '1' };
}

/** Builds in build/<name>, and installs in `target`, by default prebuilds/<platform>-<arch>. */
export function compileWithCmake({ name = 'addon', sanitizers = '', target } = {}) {
  const env = prepare(['cmake', 'make']);
  const folder = path.join(root, 'build', name);
  const flags = ['--out', folder, '--log-level', 'error', '--parallel', jobs];
  if (sanitizers !== '') flags.push(`--CDRESOLVENT_SANITIZE=${sanitizers}`);
  runPackage('cmake-js', 'cmake-js', ['build', ...flags], { env });
  const addon = path.join(folder, 'Release/resolvent.node');
  run(process.execPath, [
    'scripts/install-addon.mjs',
    addon,
    ...(target ? [target] : []),
    ...(sanitizers ? ['--sanitized'] : []),
  ]);
}

export function compileWithGyp() {
  const env = prepare(['make']);
  // node-gyp would download the headers that most installations of Node already have.
  const prefix = path.resolve(fs.realpathSync(process.execPath), '../..');
  const headers = fs.existsSync(path.join(prefix, 'include/node/common.gypi')) ? [`--nodedir=${prefix}`] : [];
  runPackage('node-gyp', 'node-gyp', ['configure', 'build', '--loglevel=error', '--jobs', jobs, ...headers], { env });
}
