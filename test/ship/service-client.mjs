// Requests for examples/http-service.mjs on the Laplacian of a square, with their answers in closed form.
import assert from 'node:assert/strict';
import http from 'node:http';
import { random, range } from '../support/models.mjs';

const MALFORMED = [
  [400, () => '{"b": [1, 2'],
  [400, () => 'null'],
  [400, ({ shifts }) => ({ b: [1, 2, 3], shifts })],
  [400, ({ b }) => ({ b, shifts: [{ re: 'one', im: 0 }] })],
  [400, ({ b, shifts }) => ({ b: { ...b, data: b.data.with(5, null) }, shifts })],
  [400, ({ b, shifts }) => ({ b: { ...b, rows: 1e12 }, shifts })],
  [422, ({ b }) => ({ b, shifts: [{ re: 50, im: 1 }] })],
  [413, ({ b, shifts }) => ({ b, shifts: Array(2000).fill(shifts[0]) })],
];

/** One to three eigenvectors, real or times 1 + 2i, at one to four shifts. */
export function problem(side, next) {
  const pick = (count) => Math.floor(Math.abs(next()) * count) % count;
  const angles = range(1 + pick(3), () => range(2, () => (Math.PI * (1 + pick(side))) / (side + 1)));
  const modes = angles.map(([p, q]) =>
    range(side * side, (i) => Math.sin(p * (1 + (i % side))) * Math.sin(q * (1 + Math.floor(i / side)))),
  );
  const isComplex = pick(4) === 0;
  const shifts = range(1 + pick(4), () => ({ re: -Math.abs(next()), im: 5 * next() }));
  const data = modes.flat().flatMap((x) => (isComplex ? [x, 2 * x] : x));
  const check = ({ solutions }) => {
    assert.equal(solutions.length, shifts.length);
    for (const [k, { re, im }] of shifts.entries()) {
      for (const [j, [p, q]] of angles.entries()) {
        const [gap, factor] = [4 - 2 * Math.cos(p) - 2 * Math.cos(q) - re, isComplex ? 2 : 0];
        const weight = [gap - factor * im, im + factor * gap].map((part) => part / (gap * gap + im * im));
        const column = solutions[k].data.slice(2 * j * side * side, 2 * (j + 1) * side * side);
        const worst = modes[j].reduce(
          (most, x, i) => Math.max(most, Math.hypot(column[2 * i] - x * weight[0], column[2 * i + 1] - x * weight[1])),
          0,
        );
        assert.ok(worst <= 1e-7 * Math.hypot(...weight), `an error of ${worst}`);
      }
    }
  };
  return {
    body: { b: { rows: side * side, cols: modes.length, dtype: isComplex ? 'complex128' : 'float64', data }, shifts },
    check,
  };
}

/** With `hangUpAfter`, in milliseconds from the last byte sent, the result is undefined unless the answer comes first. */
export function post(url, body, { agent, hangUpAfter } = {}) {
  return new Promise((resolve, reject) => {
    const request = http.request(`${url}/solve`, { method: 'POST', agent }, (response) => {
      clearTimeout(timer);
      response
        .toArray()
        .then((chunks) => resolve({ status: response.statusCode, json: JSON.parse(Buffer.concat(chunks)) }))
        .catch(reject);
    });
    let timer;
    const hangUp = () => {
      resolve(undefined);
      if (request.res === null) request.destroy();
    };
    request.on('error', reject).end(typeof body === 'string' ? body : JSON.stringify(body), () => {
      if (hangUpAfter !== undefined) timer = setTimeout(hangUp, hangUpAfter);
    });
  });
}

/** Sends `count` requests, `width` at a time, every tenth to be aborted and every tenth malformed, and tallies them. */
export async function sendMixed(url, { side, count, width, seed = 1 }) {
  const [next, agent] = [random(seed), new http.Agent({ keepAlive: true })];
  const tally = { right: 0, aborted: 0, refused: 0 };
  let sent = 0;
  const lane = async () => {
    for (let k = sent++; k < count; k = sent++) {
      const { body, check } = problem(side, next);
      const [status, spoil] = k % 10 === 3 ? MALFORMED[Math.floor(k / 10) % MALFORMED.length] : [200, () => body];
      const answer = await post(url, spoil(body), {
        agent,
        hangUpAfter: k % 10 === 7 ? 20 * Math.abs(next()) : undefined,
      });
      if (answer !== undefined) assert.equal(answer.status, status, answer.json.error?.message);
      if (answer?.status === 200) check(answer.json);
      tally[answer === undefined ? 'aborted' : status === 200 ? 'right' : 'refused']++;
    }
  };
  await Promise.all(range(width, lane)).finally(() => agent.destroy());
  return tally;
}
