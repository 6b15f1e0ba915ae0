import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import http from 'node:http';
import path from 'node:path';
import { test } from 'node:test';
import { writeMatrix } from 'resolvent';
import { root, scratch } from '../support/files.mjs';
import { grid, random } from '../support/models.mjs';
import { post, problem, sendMixed } from './service-client.mjs';

test('the example service answers good, malformed and aborted requests, and finishes them on SIGTERM', async (t) => {
  const [side, file] = [12, scratch('H.npz')];
  await writeMatrix(file, grid([side, side]).matrix);
  const script = path.join(root, 'examples/http-service.mjs');
  const child = spawn(process.execPath, [script, file, '--port', '0'], { stdio: ['ignore', 'pipe', 'inherit'] });
  t.after(() => child.kill('SIGKILL'));
  const exited = once(child, 'exit');
  const [url] = /http:\S+/.exec(await Promise.race([once(child.stdout, 'data'), exited]));

  const { right, aborted, refused } = await sendMixed(url, { side, count: 160, width: 32 });
  assert.deepEqual([right + aborted, refused], [144, 16]);
  assert.ok(aborted > 0 && aborted <= 16);
  assert.equal((await post(url, ' '.repeat(9e6))).status, 413);

  // "100 Continue" shows that the service has begun the request.
  const { body, check } = problem(side, random(2));
  const request = http.request(`${url}/solve`, { method: 'POST', agent: false, headers: { expect: '100-continue' } });
  await once(request, 'continue');
  child.kill('SIGTERM');
  const [response] = await once(request.end(JSON.stringify(body)), 'response');
  check(JSON.parse(Buffer.concat(await response.toArray())));
  assert.deepEqual(await exited, [0, null]);
});
