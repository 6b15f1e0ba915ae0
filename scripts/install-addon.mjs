// Copies a freshly linked addon, with what it needs beside it, to where the package loads it from.
import fs from 'node:fs';
import path from 'node:path';
import { parseArgs } from 'node:util';
import { bundledMetis } from './addon-settings.mjs';
import { fail, root } from './shell.mjs';
import { OLDEST, tooNew, withOldVersions } from './symbol-versions.mjs';
import { isReleaseSystem } from './system-packages.mjs';

// A name of the same length, so that it can be replaced in place. Under its own name, a copy of METIS that another
// addon had loaded would be used instead, without our hooks.
const METIS_NAME = 'libmetis.so.5';
const PRIVATE_METIS_NAME = 'librmtis.so.5';

const { values: flags, positionals } = parseArgs({
  options: { sanitized: { type: 'boolean' } },
  allowPositionals: true,
});
const [addon, folder = path.join(root, 'prebuilds', `${process.platform}-${process.arch}`)] = positionals;

/** A binary of a static build, made fit for other machines. */
function portable(source) {
  const bytes = fs.readFileSync(source);
  for (let at = bytes.indexOf(`${METIS_NAME}\0`); at >= 0; at = bytes.indexOf(`${METIS_NAME}\0`, at)) {
    bytes.write(PRIVATE_METIS_NAME, at);
  }
  if (flags.sanitized) return bytes;
  const lowered = withOldVersions(bytes);
  const symbols = tooNew(lowered);
  if (symbols.length === 0) return lowered;
  const problem = `${path.basename(source)} will not load with glibc ${OLDEST.GLIBC}: it needs ${symbols.join(', ')}.`;
  if (isReleaseSystem()) fail(`${problem}\nAvoid them, or list them in scripts/symbol-versions.mjs if they are old.`);
  console.error(`${problem}\nIt serves this system and newer ones.`);
  return bytes;
}

/** Replaces the file by renaming, since a running process may have it mapped. */
function install(name, bytes) {
  const target = path.join(folder, name);
  if (fs.existsSync(target) && bytes.equals(fs.readFileSync(target))) return;
  fs.writeFileSync(`${target}.new`, bytes, { mode: 0o755 });
  fs.renameSync(`${target}.new`, target);
}

const metis = bundledMetis();
fs.mkdirSync(folder, { recursive: true });
if (metis === undefined) fs.rmSync(path.join(folder, PRIVATE_METIS_NAME), { force: true });
else install(PRIVATE_METIS_NAME, portable(metis));
install('resolvent.node', metis === undefined ? fs.readFileSync(addon) : portable(addon));
