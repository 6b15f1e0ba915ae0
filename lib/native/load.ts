import fs from 'node:fs';
import path from 'node:path';
import { ResolventError } from './errors';

export const platformName = `${process.platform}-${process.arch}`;
const BUILD_REMEDY = 'Build it with "npm run build" in a checkout of resolvent, and install the tarball of "npm pack".';

/** What the loader's message means, and what to do. The first match counts. */
const CAUSES: readonly (readonly [RegExp, string])[] = [
  [
    /loading addons is disabled/,
    'This process may not load addons. Start Node without --no-addons, or with --allow-addons.',
  ],
  [/GLIBC(XX)?_[\d.]+|CXXABI_/, 'The binary needs a newer C or C++ run time than this system has. Use a newer system.'],
  [
    /ld-linux|Error relocating|Error loading shared library/,
    'The binary is for glibc, and this system uses musl (Alpine). Use a Debian-based image.',
  ],
  [
    /failed to map segment|cannot allocate memory/i,
    'The system refused to map the binary. Raise ulimit -v, or install on a file system that is not mounted noexec.',
  ],
  [
    /librmtis/,
    'The library librmtis.so.5 must lie beside the binary. Copy the whole prebuilds folder, or reinstall the package.',
  ],
  [
    /wrong ELF class|incompatible architecture|ELF file's machine/,
    'The binary is for another processor. Install the package on the machine that runs it.',
  ],
  [/(?:)/, 'The binary is damaged, or a library that it needs is missing. Reinstall the package.'],
];

function diagnose(file: string, message: string): string {
  if (fs.existsSync(file)) return `${CAUSES.find(([sign]) => sign.test(message))?.[1]} Or: ${BUILD_REMEDY}`;
  if (!fs.existsSync(path.join(__dirname, 'addon.js'))) {
    return 'A bundler seems to have moved the code away from its binary. Mark "resolvent" as external.';
  }
  const remedy = process.platform === 'win32' ? 'Windows is not supported; use WSL.' : BUILD_REMEDY;
  return `There is no binary for ${platformName} at ${file}. ${remedy}`;
}

/** RESOLVENT_ADDON names another binary, such as a sanitized build. */
export function addonPath(): string {
  return path.resolve(
    process.env.RESOLVENT_ADDON || path.join(__dirname, '../../prebuilds', platformName, 'resolvent.node'),
  );
}

export function loadAddon(): unknown {
  const [file, loaded] = [addonPath(), { exports: {} }];
  try {
    process.dlopen(loaded, file);
  } catch (cause) {
    const message = cause instanceof Error ? cause.message : String(cause);
    throw new ResolventError('LOAD_FAILED', `Cannot load resolvent's addon. ${diagnose(file, message)}\n${message}`, {
      cause,
    });
  }
  return loaded.exports;
}
