// The DNA density matrix on one-thread workers, through a Redis server on loopback.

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

/** A new server each time, so that no result is reused. */
async function onWorkers(count) {
  const server = await Server.start();
  try {
    await Promise.all(Array.from({ length: count }, () => server.worker()));
    return { ...density('--redis', server.url), bytes: await server.inspect(storedBytes) };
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
report('the pencil, once for each worker', two.bytes.at(-1) / 1e6, 'MB');
report('the result of a task', two.bytes[0] / 1e6, 'MB');
