// Installs the package as users do, outside the checkout, and runs it. Needs a build first.
// With "tarball" or "git", checks only that way of installing.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { root, runPackage } from './shell.mjs';

const LARGEST_TARBALL = 15e6;
const RUN_TIMES = /^(linux-vdso|ld-linux.*|lib(c|m|dl|pthread|gcc_s|stdc\+\+))\.so/;
const scratch = fs.realpathSync(fs.mkdtempSync(path.join(os.tmpdir(), 'resolvent-package-')));
process.on('exit', () => fs.rmSync(scratch, { recursive: true, force: true }));

// What npm and the checkout's own settings put here would hide what the package lacks.
const env = Object.fromEntries(
  Object.entries(process.env).filter(
    ([name]) =>
      !/^(RESOLVENT_ADDON|NODE_PATH|LD_LIBRARY_PATH|GIT_(DIR|WORK_TREE|INDEX_FILE)|npm_config_local_prefix)$/.test(
        name,
      ),
  ),
);
const inFolder = (cwd, command, ...args) =>
  execFileSync(command, args, { cwd, env, encoding: 'utf8', stdio: ['ignore', 'pipe', 'inherit'] });

function install(name, ...args) {
  const project = path.join(scratch, name);
  fs.mkdirSync(project);
  fs.writeFileSync(path.join(project, 'package.json'), '{ "private": true }\n');
  inFolder(project, 'npm', 'install', '--no-audit', '--no-fund', '--prefer-offline', ...args);
  return project;
}

function checkCommand(project) {
  const json = (...args) => JSON.parse(inFolder(project, 'node_modules/.bin/resolvent', ...args, '--json'));
  const { maxResidual, factorizations } = json('demo');
  assert.ok(maxResidual <= 5e-10 && factorizations > 0, `the demo left a residual of ${maxResidual}`);
  const { ok, addon } = json('doctor');
  assert.ok(ok && addon.startsWith(project), `doctor: ${ok}, with ${addon}`);
  return addon;
}

/** [2 1; 1 3] x = (4, 7) has the solution (1, 2). */
const PROGRAM = `
async function main() {
  const factor = await factorize(SparseMatrix.fromDense([[2, 1], [1, 3]]));
  const { data } = await factor.solve([4, 7]);
  console.log(Array.from(data, (x) => x.toFixed(9)).join());
  factor.dispose();
}
main();
`;
const IMPORT = "import { factorize, SparseMatrix } from 'resolvent';";
/** Types that had decayed to `any` would let these through, and tsc would then report the unused directives. */
const MISUSE = `
export const misuse = [
  // @ts-expect-error
  () => factorize(SparseMatrix.fromDense([[1]]), { method: 'magic' }),
  // @ts-expect-error
  () => SparseMatrix.fromDense([[1]]).rows.length,
];
`;

function checkLibrary(project) {
  const sources = {
    'required.cjs': `const { factorize, SparseMatrix } = require('resolvent');${PROGRAM}`,
    'imported.mjs': IMPORT + PROGRAM,
    'typed.cts': IMPORT + PROGRAM + MISUSE,
    'typed.mts': IMPORT + PROGRAM + MISUSE,
  };
  for (const [name, source] of Object.entries(sources)) fs.writeFileSync(path.join(project, name), source);
  const flags = ['--strict', '--module', 'nodenext', '--target', 'es2022'];
  runPackage('typescript', 'tsc', [...flags, 'typed.cts', 'typed.mts'], { cwd: project });
  for (const name of ['required.cjs', 'imported.mjs', 'typed.cjs', 'typed.mjs']) {
    assert.equal(inFolder(project, process.execPath, name), '1.000000000,2.000000000\n', name);
  }
}

function checkSelfContained(addon) {
  const folder = path.dirname(addon);
  const outside =
    process.platform === 'darwin'
      ? (inFolder(folder, 'otool', '-L', ...fs.readdirSync(folder)).match(/^\t(?!@|\/usr\/lib\/|\/System\/).*/gm) ?? [])
      : inFolder(folder, 'ldd', addon)
          .split('\n')
          .map((line) => line.trim())
          .filter(
            (line) =>
              line !== '' && !RUN_TIMES.test(path.basename(line.split(' ')[0])) && !line.includes(`=> ${folder}/`),
          );
  assert.deepEqual(outside, [], 'the addon needs libraries from outside the package');
}

function checkTarball() {
  inFolder(root, 'npm', 'pack', '--ignore-scripts', '--loglevel=error', '--pack-destination', scratch);
  const tarball = path.join(
    scratch,
    fs.readdirSync(scratch).find((name) => name.endsWith('.tgz')),
  );
  const { size } = fs.statSync(tarball);
  assert.ok(size <= LARGEST_TARBALL, `the tarball has ${size} bytes`);
  runPackage('publint', 'publint', ['run', tarball, '--strict']);
  const project = install('tarball', '--ignore-scripts', tarball);
  const { packages } = JSON.parse(fs.readFileSync(path.join(project, 'package-lock.json'), 'utf8'));
  assert.deepEqual(
    Object.keys(packages).filter((name) => packages[name].hasInstallScript),
    [],
  );
  const installed = path.join(project, 'node_modules/resolvent');
  const notices = [
    ...fs.readFileSync(path.join(installed, 'NOTICE.md'), 'utf8').matchAll(/\]\(((?:licenses\/|LICENSE)[^)]*)\)/g),
  ];
  assert.ok(notices.length > 0);
  for (const [, file] of notices) assert.ok(fs.existsSync(path.join(installed, file)), `${file} is not packed`);
  checkSelfContained(checkCommand(project));
  checkLibrary(project);
  console.log(`The tarball of ${(size / 1e6).toFixed(1)} MB installs with no script, and runs.`);
}

/** From a repository of the files as they are now, committed or not. */
function checkGit() {
  const repository = path.join(scratch, 'resolvent.git');
  inFolder(scratch, 'git', 'init', '--quiet', '--bare', '--initial-branch=main', repository);
  const git = (...args) => inFolder(root, 'git', `--git-dir=${repository}`, `--work-tree=${root}`, ...args);
  git('add', '--all');
  git(
    '-c',
    'user.name=resolvent',
    '-c',
    'user.email=',
    '-c',
    'commit.gpgsign=false',
    'commit',
    '--quiet',
    '--message=Snapshot',
  );
  checkCommand(install('git', `git+file://${repository}`));
  console.log('A git install builds from source, and runs.');
}

const ways = { tarball: checkTarball, git: checkGit };
for (const way of process.argv.length > 2 ? process.argv.slice(2) : Object.keys(ways)) ways[way]();
