// examples/http-service.mjs under 10,000 mixed requests, 32 at a time, a tenth aborted and a tenth malformed.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { root } from '../../scripts/shell.mjs';
import { sendMixed } from '../../test/ship/service-client.mjs';
import { median, report, seconds } from '../harness.mjs';

const [SIDE, ROUNDS, REQUESTS, WIDTH] = [24, 20, Number(process.env.SOAK_REQUESTS ?? 10_000), 32];

// In a process of its own, so that the client's work shows neither in its memory nor in its event loop.
const SERVICE = `
  import { monitorEventLoopDelay } from 'node:perf_hooks';
  import { Pencil, poleExpansion } from 'resolvent';
  import { createService } from './examples/http-service.mjs';
  import { grid } from './test/support/models.mjs';
  const pencil = new Pencil(grid([${SIDE}, ${SIDE}]).matrix);
  const delay = monitorEventLoopDelay({ resolution: 1 });
  const server = createService(pencil, await poleExpansion(pencil)).listen(0, '127.0.0.1', () => {
    delay.enable();
    process.send(server.address().port);
  });
  process.on('message', () => process.send({ rss: process.memoryUsage.rss(), p99: delay.percentile(99), max: delay.max }));
  process.on('disconnect', () => process.exit());`;

const service = spawn(process.execPath, ['--input-type=module', '--eval', SERVICE], {
  cwd: root,
  stdio: ['ignore', 2, 2, 'ipc'],
});
const [port] = await once(service, 'message');
const [total, samples] = [{ right: 0, aborted: 0, refused: 0 }, []];
const elapsed = await seconds(async () => {
  for (let seed = 1; seed <= ROUNDS; seed++) {
    // A wrong answer or status throws, and so ends the benchmark.
    const tally = await sendMixed(`http://127.0.0.1:${port}`, {
      side: SIDE,
      count: REQUESTS / ROUNDS,
      width: WIDTH,
      seed,
    });
    for (const outcome in total) total[outcome] += tally[outcome];
    service.send('sample');
    samples.push((await once(service, 'message'))[0]);
  }
}).finally(() => service.disconnect());

// The first quarter warms up the heap.
const quarter = (k) => median(samples.slice((k * ROUNDS) / 4, ((k + 1) * ROUNDS) / 4).map(({ rss }) => rss));
report(`answers checked against the closed form, n = ${SIDE * SIDE}`, total.right, '', { atLeast: 0.8 * REQUESTS });
report('requests aborted before their answer', total.aborted);
report('malformed requests refused', total.refused, '', { atLeast: REQUESTS / 10 });
report('requests a second', REQUESTS / elapsed);
report('memory in the second quarter', quarter(1) / 1e6, 'MB');
report('memory in the last quarter, against that', quarter(3) / quarter(1), '×', { atMost: 1.1 });
report('event-loop delay, 99th percentile', samples.at(-1).p99 / 1e6, 'ms', { atMost: 50 });
report('event-loop delay, longest', samples.at(-1).max / 1e6, 'ms');
