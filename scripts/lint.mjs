// Biome, tsc, clang-format and clang-tidy. With --write, applies the formatters instead. Needs a build first.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import os from 'node:os';
import path from 'node:path';
import { promisify } from 'node:util';
import { fail, root, run, runPackage } from './shell.mjs';
import { libraryPrefixes, provideCommands, provideLibraries } from './system-packages.mjs';

const env = provideCommands(['clang-format', 'clang-tidy']);
const sources = ['native', 'bench', 'test']
  .flatMap((folder) => fs.readdirSync(path.join(root, folder), { recursive: true }).map((file) => `${folder}/${file}`))
  .filter((file) => /\.(cpp|h)$/.test(file));

/** The build's compile commands, without the flag that only GCC knows. Other files borrow their neighbours'. */
function compileDatabase() {
  const folder = path.join(root, 'build/tidy');
  const commands = fs.readFileSync(path.join(root, 'build/addon/compile_commands.json'), 'utf8');
  fs.mkdirSync(folder, { recursive: true });
  fs.writeFileSync(path.join(folder, 'compile_commands.json'), commands.replaceAll(' -fcx-fortran-rules', ''));
  return folder;
}

async function clangTidy() {
  // For the benchmarks' peer.
  provideLibraries(['libmumps-headers-dev']);
  const flags = ['--quiet', ...libraryPrefixes().map((prefix) => `--extra-arg=-idirafter${prefix}/include`)];
  const [database, queue, findings] = [compileDatabase(), sources.filter((file) => file.endsWith('.cpp')), []];
  const lane = async () => {
    for (let file = queue.pop(); file !== undefined; file = queue.pop()) {
      await promisify(execFile)('clang-tidy', [...flags, '-p', database, file], { cwd: root, env }).catch((error) =>
        findings.push(error.stdout || error.message),
      );
    }
  };
  await Promise.all(Array.from({ length: os.availableParallelism() }, lane));
  if (findings.length > 0) fail(findings.join('\n'));
}

if (process.argv.includes('--write')) {
  run('clang-format', ['-i', ...sources], { env });
  runPackage('@biomejs/biome', 'biome', ['check', '--write']);
} else {
  runPackage('@biomejs/biome', 'biome', ['ci', '--error-on-warnings']);
  runPackage('typescript', 'tsc', ['--project', root, '--noEmit']);
  run('clang-format', ['--dry-run', '--Werror', ...sources], { env });
  await clangTidy();
  console.log('Biome, tsc, clang-format and clang-tidy found nothing.');
}
