// Writes record/. It is run on release 8cc4e36 alone: see README.md.
import assert from 'node:assert/strict';
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster } from 'resolvent';
import { stored } from './answers.mjs';
import { CALLS, CLUSTER_STEPS, Site } from './cluster.mjs';
import { COMMAND_STEPS } from './commands.mjs';
import { LIBRARY_STEPS } from './library.mjs';
import { MERGE_STEPS, partsOf, SHARDED } from './parts.mjs';
import { run } from './workspace.mjs';

/** One line to an entry. Twelve digits are more than any comparison uses. */
function write(name, entries, digits = 12) {
  const rounded = (_, value) => (typeof value === 'number' ? Number(value.toPrecision(digits)) : value);
  const lines = entries.map(([key, value]) => `${JSON.stringify(key)}: ${JSON.stringify(value, rounded)}`);
  fs.writeFileSync(stored(`${name}.json`), `{\n${lines.join(',\n')}\n}\n`);
}

async function record(name, steps, site) {
  const entries = [];
  for (const [key, step] of Object.entries(steps)) entries.push([key, await step(site)]);
  assert.doesNotMatch(JSON.stringify(entries), /"isSmall":false/);
  write(name, entries);
}

async function withSite(use) {
  const site = await Site.start();
  return await use(site).finally(() => site.server.close());
}

/** Takes a task off the queue before any worker is there, and keeps it with its inputs. */
async function captureTask(site, kind) {
  const call = CALLS[kind](new Cluster({ redis: site.server.url, folder: site.folder }));
  const { id, data } = await site.withQueue(async (queue) => {
    while ((await queue.getWaitingCount()) === 0) await sleep(20);
    return (await queue.getWaiting())[0];
  });
  for (const name of [data.matrices, data.block].filter(Boolean))
    fs.copyFileSync(path.join(site.folder, `${name}.resolvent`), stored(`${name}.resolvent`));
  await site.worker();
  await call;
  return [kind, { id, data }];
}

// This fails if there is a record, which a later release must not overwrite.
fs.mkdirSync(stored(''));
for (const [name, line] of Object.entries(SHARDED))
  for (const [k, part] of partsOf(name).entries())
    assert.equal((await run(`${line} --shard ${k + 1}/2 --out`, part)).status, 0);
const tasks = [];
for (const kind of Object.keys(CALLS)) tasks.push(await withSite((site) => captureTask(site, kind)));
write('tasks', tasks, 17);

await record('library', LIBRARY_STEPS);
await record('commands', COMMAND_STEPS);
await record('merges', MERGE_STEPS);
await withSite((site) => record('cluster', CLUSTER_STEPS, site));
