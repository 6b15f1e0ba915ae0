import fs from 'node:fs';
import path from 'node:path';
import { scratch } from '../support/files.mjs';

/** Writes { name: content } into a fresh folder, and returns the paths in that order. */
export function folderOf(files) {
  const folder = path.dirname(scratch('none'));
  return Object.entries(files).map(([name, content]) => {
    fs.writeFileSync(path.join(folder, name), content);
    return path.join(folder, name);
  });
}
