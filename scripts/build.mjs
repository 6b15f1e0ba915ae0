// Builds the addon into prebuilds/<platform>-<arch>/ and the TypeScript into dist/, fetching whatever is missing.
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, run, runPackage } from './shell.mjs';
import { provideCommands, provideLibraries, requireCompiler } from './system-packages.mjs';

// A name of the same length, so that it can be replaced in place. Under its own name, a copy of METIS that another
// addon had loaded would be used instead, without our hooks.
const metisName = 'libmetis.so.5';
const privateMetisName = 'librmtis.so.5';

function installNodeModules() {
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => fs.existsSync(path.join(root, 'node_modules', name)))) return;
  run('npm', ['ci', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

/** Replaces the file by renaming, since a running process may have it mapped. */
function installBinary(source, target, renameMetis) {
  const bytes = fs.readFileSync(source);
  for (let at = bytes.indexOf(`${metisName}\0`); renameMetis && at >= 0; at = bytes.indexOf(`${metisName}\0`, at)) {
    bytes.write(privateMetisName, at);
  }
  if (fs.existsSync(target) && bytes.equals(fs.readFileSync(target))) return;
  fs.writeFileSync(`${target}.new`, bytes, { mode: 0o755 });
  fs.renameSync(`${target}.new`, target);
}

function buildAddon() {
  requireCompiler();
  const prefixes = provideLibraries();
  const env = provideCommands(['cmake', 'make']);
  const folder = path.join(root, 'build/addon');
  const flags = ['--out', folder, '--log-level', 'error', '--parallel', String(os.availableParallelism())];
  runPackage('cmake-js', 'cmake-js', ['build', ...flags, `--CDCMAKE_PREFIX_PATH=${prefixes.join(';')}`], { env });
  const target = path.join(root, 'prebuilds', `${process.platform}-${process.arch}`);
  const metis = fs.readFileSync(path.join(folder, 'bundled-metis.txt'), 'utf8');
  fs.mkdirSync(target, { recursive: true });
  if (metis !== '') installBinary(metis, path.join(target, privateMetisName), true);
  installBinary(path.join(folder, 'Release/resolvent.node'), path.join(target, 'resolvent.node'), metis !== '');
}

installNodeModules();
buildAddon();
fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
runPackage('typescript', 'tsc', ['--project', root]);
fs.chmodSync(path.join(root, 'dist/cli/main.js'), 0o755);
