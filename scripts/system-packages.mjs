// Finds what the build needs. On Debian and Ubuntu, missing packages are unpacked under build/, with no need of root.
import fs from 'node:fs';
import path from 'node:path';
import { compiler, fail, output, root, run } from './shell.mjs';

const libraries = [
  'libsuitesparse-dev',
  'libopenblas-pthread-dev',
  'libmetis-dev',
  'libfast-float-dev',
  'libfftw3-dev',
];
/** Packages whose links point at a file of another, which must then lie beside them. */
const companions = { 'libmetis-dev': 'libmetis5', 'redis-server': 'redis-tools' };
const installCommands = {
  debian: `sudo apt-get install g++ cmake make ${libraries.join(' ')}`,
  darwin: 'brew install cmake suite-sparse openblas metis fast_float fftw',
  fedora:
    'sudo dnf install cmake make gcc-c++ suitesparse-devel openblas-devel metis-devel fast_float-devel fftw-devel',
  arch: 'sudo pacman -S cmake make gcc suitesparse openblas fast_float fftw   # and metis, from the AUR',
  alpine: 'apk add cmake make g++ suitesparse-dev openblas-dev metis-dev fast_float fftw-dev',
  suse: 'sudo zypper install cmake make gcc-c++ suitesparse-devel openblas-devel metis-devel fast_float-devel fftw3-devel',
};

const aptFolder = path.join(root, 'build/apt');
const sysroot = path.join(root, 'build/sysroot');
const wrappers = path.join(sysroot, 'wrappers');
/** RESOLVENT_FETCH=1 fetches packages even where the system has them. */
const trustsSystem = !process.env.RESOLVENT_FETCH;

export const hasCommand = (name) => output('sh', ['-c', `command -v ${name}`]) !== undefined;
export const isDebian = () => hasCommand('apt-get') && hasCommand('dpkg');
const isInstalled = (name) => output('dpkg-query', ['--status', name])?.includes('ok installed') === true;
const marker = (name) => path.join(sysroot, `.has-${name}`);
const isUnpacked = (name) => fs.existsSync(marker(name));
export const multiarch = () => output(compiler, ['-print-multiarch'])?.trim() ?? '';

/** The packages and those of their dependencies that the system lacks, through a package index of our own. */
function unpack(wanted) {
  const packages = wanted.flatMap((name) => [name, companions[name] ?? []].flat());
  console.error(`Fetching ${packages.join(', ')} into build/sysroot`);
  const archives = path.join(aptFolder, 'archives');
  for (const folder of [path.join(aptFolder, 'lists/partial'), archives, sysroot]) {
    fs.mkdirSync(folder, { recursive: true });
  }
  const settings = [`Dir::State::Lists=${aptFolder}/lists`, `Dir::Cache=${aptFolder}`, 'Debug::NoLocking=1'];
  if (process.getuid() === 0) settings.push('APT::Sandbox::User=root');
  const apt = ['-qq', ...settings.flatMap((setting) => ['-o', setting])];
  // The system's hooks clean and write folders that only root may touch.
  const noHooks = path.join(aptFolder, 'no-hooks.conf');
  fs.writeFileSync(noHooks, '#clear APT::Update::Post-Invoke;\n#clear APT::Update::Post-Invoke-Success;\n');
  run('apt-get', [...apt, '-c', noHooks, 'update']);
  const plan = output('apt-get', [...apt, '--simulate', '--no-install-recommends', 'install', ...packages]);
  if (plan === undefined) fail(`apt cannot supply these packages. Try: sudo apt-get install ${packages.join(' ')}`);
  const needed = new Set([...packages, ...[...plan.matchAll(/^Inst (\S+) \(/gm)].map((match) => match[1])]);
  run('apt-get', [...apt, 'download', ...needed], { cwd: archives });
  for (const file of fs.readdirSync(archives).filter((name) => name.endsWith('.deb'))) {
    run('dpkg', ['-x', path.join(archives, file), sysroot]);
  }
  fs.rmSync(aptFolder, { recursive: true });
  for (const name of needed) fs.writeFileSync(marker(name), '');
}

const release = fs.existsSync('/etc/os-release') ? fs.readFileSync('/etc/os-release', 'utf8') : '';

/** Debian 12 with its own compiler and libraries, on which tarballs are made. */
export const isReleaseSystem = () =>
  /^VERSION_CODENAME=bookworm$/m.test(release) && !process.env.CXX && !process.env.CMAKE_PREFIX_PATH;

export function installCommand() {
  const system = `${process.platform} ${release.match(/^ID(_LIKE)?=.*$/gm)?.join(' ')}`;
  const known = Object.keys(installCommands).find((name) => system.includes(name));
  return (
    installCommands[known] ?? 'install CMake, SuiteSparse, OpenBLAS, METIS, FFTW and fast_float, with their headers'
  );
}

/** A script that runs an unpacked program with its libraries, which nothing else should see. */
function wrap(name, program, variables = {}) {
  const lib = `usr/lib/${multiarch()}`;
  // Debian picks a BLAS through links that only an installation makes.
  const folders = [
    'usr/lib',
    lib,
    `lib/${multiarch()}`,
    ...['openblas-pthread', 'blas', 'lapack'].map((blas) => `${lib}/${blas}`),
  ];
  const all = { ...variables, LD_LIBRARY_PATH: folders.map((folder) => path.join(sysroot, folder)).join(':') };
  const settings = Object.entries(all).map(([key, value]) => `${key}="${value}\${${key}:+:$${key}}"`);
  const file = path.join(wrappers, name);
  fs.mkdirSync(wrappers, { recursive: true });
  fs.writeFileSync(`${file}.${process.pid}`, `#!/bin/sh\n${settings.join(' ')} exec "${program}" "$@"\n`, {
    mode: 0o755,
  });
  fs.renameSync(`${file}.${process.pid}`, file);
  return file;
}

/** An environment in which the given commands run; their packages have the same names. */
export function provideCommands(names) {
  const missing = names.filter((name) => !isUnpacked(name) && !(hasCommand(name) && trustsSystem));
  if (missing.length > 0) {
    if (!isDebian()) fail(`Install ${missing.join(' and ')} first.`);
    unpack(missing);
  }
  const unpacked = names.filter(isUnpacked);
  for (const name of unpacked) wrap(name, path.join(sysroot, 'usr/bin', name));
  return unpacked.length === 0 ? process.env : { ...process.env, PATH: `${wrappers}:${process.env.PATH}` };
}

/** A Python that has SciPy, if there is one. */
export function findScipy() {
  const candidates = [process.env.PYTHON, 'python3', '/usr/bin/python3'].filter(Boolean);
  return candidates.find((name) => output(name, ['-c', 'import scipy.sparse']) !== undefined);
}

export function provideScipy() {
  const found = trustsSystem ? findScipy() : undefined;
  if (found !== undefined) return found;
  if (!isDebian()) fail('Install SciPy first, and set PYTHON if it is not in python3.');
  if (!isUnpacked('python3-scipy')) unpack(['python3-scipy']);
  const python = [path.join(sysroot, 'usr/bin/python3'), '/usr/bin/python3'].find((file) => fs.existsSync(file));
  return wrap('python-with-scipy', python, { PYTHONPATH: path.join(sysroot, 'usr/lib/python3/dist-packages') });
}

/** Elsewhere than on Debian, a missing library is named when it is looked for. */
export function provideLibraries(packages = libraries) {
  const missing = isDebian()
    ? packages.filter((name) => !isUnpacked(name) && !(isInstalled(name) && trustsSystem))
    : [];
  if (missing.length > 0) unpack(missing);
}

/** Where to look for the numerical libraries, in order. */
export function libraryPrefixes() {
  const brew = output('brew', ['--prefix'])?.trim();
  const given = process.env.CMAKE_PREFIX_PATH?.split(':').filter(Boolean) ?? [];
  const own = isDebian() ? [path.join(sysroot, 'usr'), '/usr'] : [];
  return [...given, ...own, ...(brew ? [`${brew}/opt/openblas`, brew] : []), '/usr/local', '/usr'];
}

export function requireCompiler() {
  if (hasCommand(compiler)) return;
  fail(`The build needs a C++20 compiler. Run:\n\n  ${isDebian() ? 'sudo apt-get install g++' : installCommand()}\n`);
}
