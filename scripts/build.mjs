// Builds the addon into prebuilds/<platform>-<arch>/ and the TypeScript into dist/, fetching whatever is missing.
// With --gyp, or where CMake cannot be had, node-gyp compiles the addon.
import fs from 'node:fs';
import path from 'node:path';
import { compileWithCmake, compileWithGyp } from './compile.mjs';
import { root, run, runPackage } from './shell.mjs';
import { hasCommand, isDebian } from './system-packages.mjs';

function installNodeModules() {
  const { dependencies, devDependencies } = JSON.parse(fs.readFileSync(path.join(root, 'package.json'), 'utf8'));
  const names = Object.keys({ ...dependencies, ...devDependencies });
  if (names.every((name) => fs.existsSync(path.join(root, 'node_modules', name)))) return;
  const verb = fs.existsSync(path.join(root, 'package-lock.json')) ? 'ci' : 'install';
  // Under `npm install --global`, the inner npm would inherit that flag.
  run('npm', [verb, '--global=false', '--include=dev', '--ignore-scripts', '--no-audit', '--no-fund']);
}

// npm 10 runs `prepare` even for `npm pack --ignore-scripts`, and a new build would undo scripts/bundle-macos.mjs.
const { npm_command: npmCommand, npm_config_ignore_scripts: ignoresScripts } = process.env;
if (['pack', 'publish'].includes(npmCommand) && ignoresScripts === 'true') process.exit(0);

installNodeModules();
if (process.argv.includes('--gyp') || !(hasCommand('cmake') || isDebian())) compileWithGyp();
else compileWithCmake();
fs.rmSync(path.join(root, 'dist'), { recursive: true, force: true });
runPackage('typescript', 'tsc', ['--project', root]);
fs.chmodSync(path.join(root, 'dist/cli/main.js'), 0o755);
