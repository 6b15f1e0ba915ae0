// The cluster's class, options and flags at 8cc4e36, and the tasks that its client queued. Each step takes a `Site`.
import fs from 'node:fs';
import path from 'node:path';
import { Queue } from 'bullmq';
import { Cluster, densityMatrix, eigenpairs, linearResponse, Pencil, solveShifted } from 'resolvent';
import { Server } from '../support/cluster.mjs';
import { scratch } from '../support/files.mjs';
import { digest, pinned, readRecord, stored, typeOf } from './answers.mjs';
import { b, H, K, M, OCCUPIED, S, shifts } from './inputs.mjs';
import { answerOf } from './workspace.mjs';

const PREFIX = 'resolvent:1';

/** A Redis server on loopback, with a shared folder. */
export class Site {
  folder = path.dirname(scratch('shared'));

  static async start() {
    return Object.assign(new Site(), { server: await Server.start() });
  }

  worker(...flags) {
    return this.server.worker(['--folder', this.folder, '--memory-limit', '1GB', ...flags]);
  }

  withQueue(use) {
    return this.server.inspect(async (connection) => {
      const queue = new Queue('tasks', { connection, prefix: PREFIX });
      return await use(queue).finally(() => queue.close());
    });
  }
}

const pencil = new Pencil(H, S);

/** By the kind of task that each queues. */
export const CALLS = {
  'pole-solve': (cluster) => solveShifted(pencil, b, shifts, { occupied: OCCUPIED, cluster }),
  'pole-inverse': (cluster) => densityMatrix(pencil, { mu: 1, temperature: 0.1, cluster }),
  'pencil-slice': (cluster) => eigenpairs(pencil, { interval: [-1.5, -1], cluster }),
  'response-slice': (cluster) => linearResponse({ K, M }, { interval: [4, 5], cluster }),
};

const LINES = [
  'solve H.mtx S.mtx --rhs b.npy --shifts z.txt --occupied 20 --out out-remote.npy',
  'eig H.mtx S.mtx --lowest 3',
  'response K.mtx M.mtx --interval 4,5',
  'density H.mtx S.mtx --mu 1 --temperature 0.1',
];

/** The arrays of a file in the layout that docs/cluster.md gives. */
function arraysOf(file) {
  const bytes = fs.readFileSync(file);
  let start = 16 + bytes.readUInt32LE(12);
  return JSON.parse(bytes.toString('utf8', 16, start)).arrays.map(([type, length]) => {
    const Type = type === 'int32' ? Int32Array : Float64Array;
    const from = start;
    start += length * Type.BYTES_PER_ELEMENT;
    return [...new Type(new Uint8Array(bytes.subarray(from, start)).buffer)];
  });
}

/** Queues a stored task as 8cc4e36 did. Of a slice, only the eigenvalues are pinned, which precede the residuals. */
async function storedTaskResult(site, kind) {
  const { id, data } = readRecord('tasks')[kind];
  for (const name of [data.matrices, data.block].filter(Boolean))
    fs.copyFileSync(stored(`${name}.resolvent`), path.join(site.folder, `${name}.resolvent`));
  await site.withQueue((queue) => queue.add(kind, data, { jobId: id }));
  await site.running.logged(new RegExp(`task ${id.slice(0, 8)} (finished|failed)`));
  const [result, failure] = await site.server.inspect((redis) =>
    redis.mget(`${PREFIX}:result:${id}`, `${PREFIX}:failure:${id}`),
  );
  if (result === null) throw new Error(`The worker refused the task: ${failure}`);
  const arrays = arraysOf(path.join(site.folder, `${result}.resolvent`));
  return kind.endsWith('slice') ? pinned({ values: arrays[0].slice(0, arrays[0].length / 2) }) : arrays.map(digest);
}

const steps = (keys, name, step) => Object.fromEntries(keys.map((key) => [name(key), (site) => step(site, key)]));

/** In order: the first step starts the worker, and the last ends it. */
export const CLUSTER_STEPS = {
  async 'Cluster.check'(site) {
    site.running = await site.worker('--json');
    return typeOf(await new Cluster({ redis: site.server.url }).check());
  },
  ...steps(Object.keys(CALLS), (kind) => `a stored task of the kind ${kind}`, storedTaskResult),
  ...steps(
    Object.keys(CALLS),
    (kind) => `a call that queues ${kind}`,
    async ({ server }, kind) =>
      pinned(await CALLS[kind](new Cluster({ redis: server.url, expiry: 60, patience: 30 })), ['method']),
  ),
  ...steps(
    LINES,
    (line) => `${line} on a cluster`,
    ({ server, folder }, line) =>
      answerOf(line, { more: ['--redis', server.url, '--folder', folder, '--expiry', '60'] }),
  ),
  async 'the end of a worker'({ running }) {
    const status = await running.stop('SIGTERM');
    const json = JSON.parse(running.log.split('\n').find((line) => line.startsWith('{')));
    return { status, json: pinned(json, ['tasks']) };
  },
};
