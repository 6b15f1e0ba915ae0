// Small jobs with answers in closed form, on real workers and a real Redis server, under faults that a seed chooses.
// The seed fixes the jobs and the faults. Where a fault strikes depends on timing too.
import fs from 'node:fs';
import path from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { Cluster, densityMatrix, eigenpairs, Pencil, solveShifted } from 'resolvent';
import { GRACE_SECONDS } from '../../dist/cluster/queue/folder-store.js';
import { Server } from './cluster.mjs';
import { scratch } from './files.mjs';
import { diagonal, grid, random, range } from './models.mjs';

const [WORKERS, JOBS_AT_ONCE, EXPIRY, PATIENCE, HUNG_SECONDS] = [2, 3, 20, 20, 120];
const areNear = (found, exact) => found.length === exact.length && exact.every((x, k) => Math.abs(found[k] - x) < 1e-7);

/** Each says whether its answer is right. `shift` lies in [0, 1), and makes the job unlike the others. */
const JOBS = {
  async density(shift, options) {
    const { matrix, values } = grid([9, 8], { onSite: shift });
    const found = await densityMatrix(new Pencil(matrix), {
      mu: 0,
      temperature: 0.5,
      spin: 1,
      tolerance: 1e-10,
      ...options,
    });
    const sum = (weight) => values.reduce((total, value) => total + weight(value) / (1 + Math.exp(2 * value)), 0);
    return areNear([found.electrons, found.bandEnergy], [sum(() => 1), sum((value) => value)]);
  },
  async eig(shift, options) {
    const { matrix, values } = grid([17, 13], { onSite: shift });
    const found = await eigenpairs(new Pencil(matrix), { interval: [-2, -1], ...options });
    return areNear(
      found.values,
      values.filter((value) => value >= -2 && value < -1),
    );
  },
  async solve(shift, options) {
    const [levels, heights] = [range(30, (k) => 1 + shift + k / 10), range(8, (k) => k / 2)];
    const shifts = heights.map((im) => ({ re: 0, im }));
    const b = { rows: 30, cols: 1, dtype: 'float64', data: new Float64Array(30).fill(1) };
    const { solutions } = await solveShifted(new Pencil(diagonal(levels)), b, shifts, {
      method: 'poles',
      tolerance: 1e-10,
      ...options,
    });
    return heights.every((y, k) =>
      areNear(
        solutions[k].data,
        levels.flatMap((x) => [x, y].map((part) => part / (x * x + y * y))),
      ),
    );
  },
};

/** Each takes the site and a source of numbers in [0, 1), and returns when all is running again. */
export const FAULTS = {
  async 'worker killed'(site, next) {
    await site.replaceWorker(Math.floor(next() * WORKERS), 'SIGKILL');
  },
  async 'worker stopped'(site, next) {
    await site.replaceWorker(Math.floor(next() * WORKERS), 'SIGTERM');
  },
  async 'Redis restarted'({ server }, next) {
    // It comes back empty, or as it was at some earlier moment.
    if (next() < 0.5) await server.inspect((redis) => redis.save());
    await sleep(100 * next());
    await server.redis.stop();
    await sleep(500 * next());
    await server.resume();
  },
  async 'Redis flushed'({ server }) {
    await server.inspect((redis) => redis.flushall());
  },
  async 'Redis full'({ server }, next) {
    await server.limitMemory(1);
    await sleep(400 * next());
    await server.limitMemory(0);
  },
  async 'keys deleted'({ server }, next) {
    const share = next();
    await server.inspect(async (redis) => {
      for (const key of (await redis.keys('*')).sort()) if (next() < share) await redis.del(key);
    });
  },
  async 'lists deleted'({ server }) {
    await server.inspect((redis) => redis.del(['wait', 'active', 'marker'].map((name) => `resolvent:1:tasks:${name}`)));
  },
  async 'files deleted'({ folder }, next) {
    for (const file of fs.readdirSync(folder)) if (next() < 0.5) fs.rmSync(path.join(folder, file), { force: true });
  },
};

class Site {
  folder = path.dirname(scratch('shared'));
  /** Workers that ended on their own, or not as they should. */
  badExits = [];

  static async start() {
    const site = Object.assign(new Site(), { server: await Server.start() });
    site.workers = await Promise.all(range(WORKERS, () => site.#worker()));
    return site;
  }

  async replaceWorker(k, signal) {
    await this.#stop(this.workers[k], signal);
    this.workers[k] = await this.#worker();
  }

  /** Ages the files by their expiry, as waiting would, and ends the workers, which sweep as they go. */
  async leftovers() {
    for (const file of fs.readdirSync(this.folder).map((name) => path.join(this.folder, name))) {
      const time = fs.statSync(file).mtimeMs / 1000 - EXPIRY - GRACE_SECONDS - 1;
      fs.utimesSync(file, time, time);
    }
    await Promise.all(this.workers.map((worker) => this.#stop(worker, 'SIGTERM')));
    return { files: fs.readdirSync(this.folder), keys: await this.server.keysWithoutExpiry() };
  }

  #worker() {
    return this.server.worker(['--folder', this.folder]);
  }

  async #stop(worker, signal) {
    const status = await Promise.race([worker.stop(signal), sleep(1000 * HUNG_SECONDS, 'hung', { ref: false })]);
    if (status !== (signal === 'SIGTERM' ? 0 : null)) this.badExits.push(`${status}: ${worker.log.slice(-500)}`);
  }
}

/** "right", "wrong", "hung", "crashed: …", or "failed clearly: …". `onQueued` is called as its tasks go out. */
async function outcomeOf({ server, folder }, { kind, shift, usesFolder }, onQueued) {
  const cluster = new Cluster({ redis: server.url, expiry: EXPIRY, patience: PATIENCE, ...(usesFolder && { folder }) });
  const run = cluster.run.bind(cluster);
  cluster.run = (...args) => {
    onQueued();
    return run(...args);
  };
  const stop = new AbortController();
  const job = JOBS[kind](shift, { cluster, threads: 1, signal: stop.signal }).then(
    (isRight) => (isRight ? 'right' : 'wrong'),
    (error) =>
      ['CLUSTER', 'IO'].includes(error.code)
        ? `failed clearly: ${error.message.replace(/127\.0\.0\.1:\d+|\S+\.resolvent/g, '…')}`
        : `crashed: ${error.stack}`,
  );
  try {
    return await Promise.race([job, sleep(1000 * HUNG_SECONDS, 'hung', { signal: stop.signal })]);
  } finally {
    stop.abort();
  }
}

/** Runs `count` jobs. Every other one brings a fault, which strikes those beside it too. */
export async function runFaults(count, seed, onJob = () => {}) {
  const source = (k) => {
    const next = random(1_000_003 * seed + k);
    return () => (next() + 1) / 2;
  };
  const [site, kinds, names] = [await Site.start(), Object.keys(JOBS), Object.keys(FAULTS)];
  const [outcomes, faults] = [{}, {}];
  let [started, deck, striking] = [0, [], Promise.resolve()];
  const lane = async () => {
    while (started < count) {
      const index = started++;
      const next = source(index);
      const job = { kind: kinds[Math.floor(next() * kinds.length)], shift: next(), usesFolder: next() < 0.4 };
      // Dealt like cards, so that a short run meets each fault.
      if (deck.length === 0) deck = [...names];
      let [fault] = index % 2 === 0 ? deck.splice(Math.floor(next() * deck.length), 1) : [];
      const outcome = await outcomeOf(site, job, () => {
        const name = fault;
        if (name === undefined) return;
        fault = undefined;
        faults[name] = (faults[name] ?? 0) + 1;
        striking = Promise.all([striking, sleep(20 + 150 * next())]).then(() => FAULTS[name](site, next));
      });
      // A job that finds no server fails at once, and shows nothing.
      await striking;
      outcomes[outcome] = (outcomes[outcome] ?? 0) + 1;
      onJob(index, job, outcome);
    }
  };
  try {
    await Promise.all(range(JOBS_AT_ONCE, lane));
    const afterwards = await outcomeOf(site, { kind: 'density', shift: 0.5, usesFolder: true }, () => {});
    const { files, keys } = await site.leftovers();
    const defects = [
      ...Object.keys(outcomes).filter((outcome) => !/^(right|failed clearly)/.test(outcome)),
      ...(afterwards === 'right' ? [] : [`a job after the faults: ${afterwards}`]),
      ...site.badExits.map((exit) => `a worker ended with ${exit}`),
      ...files.map((file) => `left in the folder: ${file}`),
      ...keys.map((key) => `never expires: ${key}`),
    ];
    return { outcomes, faults, defects };
  } finally {
    await site.server.close();
  }
}
