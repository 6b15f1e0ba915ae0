// The layers of docs/architecture.md.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { test } from 'node:test';
import { root } from './support/files.mjs';

const LARGEST_LISTING = 15;

/** Each source file under `top`, with its text and the files that it imports, types included. */
function graphOf(top, pattern, resolve) {
  const files = fs.readdirSync(path.join(root, top), { recursive: true }).filter((name) => /\.(ts|h|cpp)$/.test(name));
  return new Map(
    files.map((file) => {
      const text = fs.readFileSync(path.join(root, top, file), 'utf8');
      const imports = [...text.matchAll(pattern)].map(([, name]) => resolve(file, name));
      return [file, { text, imports: imports.map((name) => files.find((other) => name.includes(other))) }];
    }),
  );
}

const TREES = {
  lib: {
    rows: [
      'native',
      'matrix',
      'io approx',
      'pencil krylov',
      'shifted eigen',
      'green',
      'response fermi',
      'periodic',
      'cluster',
      'cli',
      'index.ts',
    ],
    graph: graphOf('lib', /(?:from |import\()'(\.[^']*)'/g, (file, name) =>
      ['.ts', '/index.ts'].map((ending) => path.join(path.dirname(file), name + ending)),
    ),
  },
  native: {
    rows: ['runtime', 'dense sparse fft text', 'ordering', 'factor periodic', 'binding'],
    graph: graphOf('native', /#include "(.*)"/g, (_, name) => [name]),
  },
};

for (const [top, { rows, graph }] of Object.entries(TREES)) {
  test(`a folder of ${top}/ imports only from its own row and those below`, () => {
    const rowOf = (file) => rows.findIndex((row) => row.split(' ').includes(file.split('/')[0]));
    for (const [file, { imports }] of graph) {
      assert.ok(rowOf(file) >= 0, `${file} is in no row`);
      for (const other of imports) assert.ok(other && rowOf(other) <= rowOf(file), `${file} imports ${other}`);
    }
  });

  test(`no two files of ${top}/ import each other, however indirectly`, () => {
    const [cleared, circles] = [new Set(), []];
    const visit = (file, trail) => {
      if (trail.includes(file)) circles.push([...trail.slice(trail.indexOf(file)), file].join(' → '));
      else if (!cleared.has(file)) for (const other of graph.get(file).imports) visit(other, [...trail, file]);
      if (!trail.includes(file)) cleared.add(file);
    };
    for (const file of graph.keys()) visit(file, []);
    assert.deepEqual([...new Set(circles)], []);
  });

  test(`no folder of ${top}/ lists more than ${LARGEST_LISTING} modules`, () => {
    for (const folder of new Set([...graph.keys()].map(path.dirname))) {
      const modules = new Set(fs.readdirSync(path.join(root, top, folder)).map((name) => path.parse(name).name));
      assert.ok(modules.size <= LARGEST_LISTING, `${folder} has ${modules.size}`);
    }
  });
}

test('only lib/native calls the addon, and only native/binding includes Node-API', () => {
  for (const [file, { text }] of TREES.lib.graph)
    if (!file.startsWith('native/')) assert.doesNotMatch(text, /callAddon|context\.run\(/, file);
  for (const [file, { text }] of TREES.native.graph)
    if (!file.startsWith('binding/')) assert.doesNotMatch(text, /napi\.h|node_api\.h/, file);
});
