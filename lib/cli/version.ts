import fs from 'node:fs';
import path from 'node:path';

const manifest = path.join(__dirname, '../../package.json');

export const version: string = JSON.parse(fs.readFileSync(manifest, 'utf8')).version;
