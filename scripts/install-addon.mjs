// Copies a freshly linked addon, with what it needs beside it, to where the package loads it from.
import fs from 'node:fs';
import path from 'node:path';
import { bundledMetis } from './addon-settings.mjs';
import { root } from './shell.mjs';

// A name of the same length, so that it can be replaced in place. Under its own name, a copy of METIS that another
// addon had loaded would be used instead, without our hooks.
const METIS_NAME = 'libmetis.so.5';
const PRIVATE_METIS_NAME = 'librmtis.so.5';

/** Replaces the file by renaming, since a running process may have it mapped. */
function installBinary(source, target, renameMetis) {
  const bytes = fs.readFileSync(source);
  for (let at = bytes.indexOf(`${METIS_NAME}\0`); renameMetis && at >= 0; at = bytes.indexOf(`${METIS_NAME}\0`, at)) {
    bytes.write(PRIVATE_METIS_NAME, at);
  }
  if (fs.existsSync(target) && bytes.equals(fs.readFileSync(target))) return;
  fs.writeFileSync(`${target}.new`, bytes, { mode: 0o755 });
  fs.renameSync(`${target}.new`, target);
}

const [addon, folder = path.join(root, 'prebuilds', `${process.platform}-${process.arch}`)] = process.argv.slice(2);
const metis = bundledMetis();
fs.mkdirSync(folder, { recursive: true });
if (metis === undefined) fs.rmSync(path.join(folder, PRIVATE_METIS_NAME), { force: true });
else installBinary(metis, path.join(folder, PRIVATE_METIS_NAME), true);
installBinary(addon, path.join(folder, 'resolvent.node'), metis !== undefined);
