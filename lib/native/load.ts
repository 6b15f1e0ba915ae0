import fs from 'node:fs';
import path from 'node:path';
import { ResolventError } from './errors';

const platform = `${process.platform}-${process.arch}`;
const buildRemedy = 'Build it with "npm run build" in a checkout of resolvent.';

function diagnose(file: string, message: string): string {
  if (!fs.existsSync(file)) {
    const bundled = !fs.existsSync(path.join(__dirname, 'addon.js'));
    return bundled
      ? 'A bundler seems to have moved the code away from its binary. Mark "resolvent" as external.'
      : `There is no binary for ${platform} at ${file}. ${buildRemedy}`;
  }
  if (/GLIBC(XX)?_[\d.]+|CXXABI_/.test(message)) {
    return `The binary needs a newer C or C++ run time than this system has. Use a newer system. Or: ${buildRemedy}`;
  }
  if (/ld-linux|Error relocating|Error loading shared library/.test(message)) {
    return `The binary is for glibc, and this system uses musl (Alpine). Use a Debian-based image. Or: ${buildRemedy}`;
  }
  return `The binary is damaged, or a library that it needs is missing. Reinstall the package. Or: ${buildRemedy}`;
}

/** RESOLVENT_ADDON names another binary, such as a sanitized build. */
export function loadAddon(): unknown {
  const file = process.env.RESOLVENT_ADDON ?? path.join(__dirname, '../../prebuilds', platform, 'resolvent.node');
  const loaded = { exports: {} };
  try {
    process.dlopen(loaded, path.resolve(file));
  } catch (cause) {
    const message = cause instanceof Error ? cause.message : String(cause);
    throw new ResolventError('LOAD_FAILED', `Cannot load resolvent's addon. ${diagnose(file, message)}\n${message}`, {
      cause,
    });
  }
  return loaded.exports;
}
