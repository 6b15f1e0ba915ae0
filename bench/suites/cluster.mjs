// The DNA density matrix on one-thread workers, through a Redis server on loopback.

import fs from 'node:fs';
import { fail } from '../../scripts/shell.mjs';
import { Server, withRedis } from '../../test/support/cluster.mjs';
import { alternating, DNA, dnaFiles, report, resolvent } from '../harness.mjs';

if (withRedis.skip) fail('This suite needs redis-server.');

const density = (...flags) =>
  resolvent('density', ...dnaFiles(), '--electrons', 2 * DNA.occupied, '--temperature', 0.00095, ...flags);

/** The size of each envelope in Redis, ascending. */
async function storedBytes(redis) {
  const sizes = new Map();
  for (const key of await redis.keys('*:blob:*:*')) {
    const name = key.split(':')[3];
    sizes.set(name, (sizes.get(name) ?? 0) + (await redis.strlen(key)));
  }
  return [...sizes.values()].sort((a, b) => a - b);
}

/** Processor seconds so far. Linux counts them in hundredths. */
function processorSeconds({ process: { pid } }) {
  const fields = fs.readFileSync(`/proc/${pid}/stat`, 'utf8').split(') ').at(-1).split(' ');
  return (Number(fields[11]) + Number(fields[12])) / 100;
}

/** A new server each time, so that no result is reused. */
async function onWorkers(count) {
  const server = await Server.start();
  try {
    const workers = await Promise.all(Array.from({ length: count }, () => server.worker()));
    const result = density('--redis', server.url);
    const busy = process.platform === 'linux' && [server.redis, ...workers].map(processorSeconds);
    return { ...result, busy, bytes: await server.inspect(storedBytes) };
  } finally {
    await server.close();
  }
}

const [one, two, local] = await alternating([() => onWorkers(1), () => onWorkers(2), () => density('--threads', 2)]);
report(`${one.poles} poles on one worker`, one.time, 's');
report('on two workers', two.time, 's');
report('on two local threads', local.time, 's');
report('speed of two workers against one', one.time / two.time, '×', { atLeast: 1.7 });
report('their time against local threads', two.time / local.time, '×', { atMost: 1.2 });
report('time outside the poles, which stays with the client', two.time - two.seconds.poles, 's');
if (two.busy) {
  report('processor time of the two workers', two.busy[1] + two.busy[2], 's');
  report('processor time of Redis', two.busy[0], 's');
}
report('the pencil, once for each worker', two.bytes.at(-1) / 1e6, 'MB');
report('the result of a task', two.bytes[0] / 1e6, 'MB');
