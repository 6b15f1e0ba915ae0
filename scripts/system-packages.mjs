// Finds what the build needs. On Debian and Ubuntu, missing packages are unpacked under build/, with no need of root.
import fs from 'node:fs';
import path from 'node:path';
import { fail, output, root, run } from './shell.mjs';

const libraries = [
  'libsuitesparse-dev',
  'libopenblas-pthread-dev',
  'libmetis-dev',
  'libfast-float-dev',
  'libfftw3-dev',
];
const headers = ['cholmod.h', 'openblas_config.h', 'metis.h', 'fast_float/fast_float.h', 'fftw3.h'];
const installCommands = {
  darwin: 'brew install cmake suite-sparse openblas metis fast_float fftw',
  fedora:
    'sudo dnf install cmake make gcc-c++ suitesparse-devel openblas-devel metis-devel fast_float-devel fftw-devel',
  arch: 'sudo pacman -S cmake make gcc suitesparse openblas fast_float fftw   # and metis, from the AUR',
  alpine: 'apk add cmake make g++ suitesparse-dev openblas-dev metis-dev fast_float fftw-dev',
  suse: 'sudo zypper install cmake make gcc-c++ suitesparse-devel openblas-devel metis-devel fast_float-devel fftw3-devel',
};

const aptFolder = path.join(root, 'build/apt');
export const sysroot = path.join(root, 'build/sysroot');

const hasCommand = (name) => output('sh', ['-c', `command -v ${name}`]) !== undefined;
const isDebian = () => hasCommand('apt-get') && hasCommand('dpkg');
const isInstalled = (name) => output('dpkg-query', ['--status', name])?.includes('ok installed') === true;
const marker = (name) => path.join(sysroot, `.has-${name}`);

/** The packages and those of their dependencies that the system lacks, through a package index of our own. */
function unpack(packages) {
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

function installCommand() {
  const release = fs.existsSync('/etc/os-release') ? fs.readFileSync('/etc/os-release', 'utf8') : '';
  const system = `${process.platform} ${release.match(/^ID(_LIKE)?=.*$/gm)?.join(' ')}`;
  const known = Object.keys(installCommands).find((name) => system.includes(name));
  return (
    installCommands[known] ?? 'install CMake, SuiteSparse, OpenBLAS, METIS, FFTW and fast_float, with their headers'
  );
}

function otherSystemPrefixes() {
  const brew = output('brew', ['--prefix'])?.trim();
  const prefixes = [...(brew ? [`${brew}/opt/openblas`, brew] : []), '/usr/local', '/usr'];
  const given = process.env.CMAKE_PREFIX_PATH?.split(':') ?? [];
  const folders = [...given, ...prefixes].flatMap((p) =>
    ['', 'suitesparse', 'openblas'].map((s) => `${p}/include/${s}`),
  );
  const missing = headers.filter((header) => !folders.some((folder) => fs.existsSync(path.join(folder, header))));
  if (!hasCommand('cmake')) missing.push('cmake');
  if (missing.length > 0) fail(`The build needs ${missing.join(', ')}. Run:\n\n  ${installCommand()}\n`);
  return prefixes;
}

/** An environment in which the given commands run; their packages have the same names. */
export function provideCommands(names) {
  const missing = names.filter((name) => !hasCommand(name) && !fs.existsSync(marker(name)));
  if (missing.length > 0) {
    if (!isDebian()) fail(`Install ${missing.join(' and ')} first.`);
    unpack(missing);
  }
  if (!names.some((name) => fs.existsSync(marker(name)))) return process.env;
  const triplet = output(process.env.CXX ?? 'c++', ['-print-multiarch'])?.trim();
  const folders = ['usr/lib', `usr/lib/${triplet}`, `lib/${triplet}`].map((folder) => path.join(sysroot, folder));
  return {
    ...process.env,
    PATH: `${process.env.PATH}:${sysroot}/usr/bin`,
    LD_LIBRARY_PATH: [...folders, process.env.LD_LIBRARY_PATH].filter(Boolean).join(':'),
  };
}

/** The prefixes under which CMake finds the numerical libraries. RESOLVENT_FETCH=1 ignores the system's own. */
export function provideLibraries() {
  if (!isDebian()) return otherSystemPrefixes();
  const usable = (name) => fs.existsSync(marker(name)) || (isInstalled(name) && !process.env.RESOLVENT_FETCH);
  const missing = libraries.filter((name) => !usable(name));
  // The link in libmetis-dev points at a file of libmetis5, which must lie beside it.
  if (missing.length > 0) unpack(missing.includes('libmetis-dev') ? [...missing, 'libmetis5'] : missing);
  return libraries.some((name) => fs.existsSync(marker(name))) ? [path.join(sysroot, 'usr')] : [];
}

export function requireCompiler() {
  if (hasCommand(process.env.CXX ?? 'c++')) return;
  fail(`The build needs a C++20 compiler. Run:\n\n  ${isDebian() ? 'sudo apt-get install g++' : installCommand()}\n`);
}
