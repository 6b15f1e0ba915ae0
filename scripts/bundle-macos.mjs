// Puts Homebrew's libraries beside the addon, so that the tarball runs on a Mac without them. Needs dylibbundler.
import fs from 'node:fs';
import path from 'node:path';
import { output, root, run } from './shell.mjs';

const cwd = path.join(root, 'prebuilds', `darwin-${process.arch}`);
const prefix = (...formula) => output('brew', ['--prefix', ...formula]).trim();
const searched = [`${prefix()}/lib`, `${prefix('gcc')}/lib/gcc/current`].flatMap((folder) => ['--search-path', folder]);
const places = ['--fix-file', 'resolvent.node', '--dest-dir', '.', '--install-path', '@loader_path/'];
run('dylibbundler', ['--bundle-deps', '--overwrite-files', ...places, ...searched], { cwd });

// dylibbundler turns each LC_RPATH into @loader_path/, and macOS refuses a file that has the same one twice. None is
// needed, since every library is named by @loader_path.
const firstSearchPath = (file) => /cmd LC_RPATH\n.*\n\s*path (.*) \(offset/.exec(output('otool', ['-l', file]))?.[1];
for (const file of fs.readdirSync(cwd).map((name) => path.join(cwd, name))) {
  while (firstSearchPath(file) !== undefined) run('install_name_tool', ['-delete_rpath', firstSearchPath(file), file]);
  run('codesign', ['--force', '--sign', '-', file]);
}
