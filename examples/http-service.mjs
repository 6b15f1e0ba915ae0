// An HTTP service that factors one pencil at its poles, and then answers solves for as long as it runs.
//
//   node examples/http-service.mjs H.mtx [S.mtx] [--occupied N] [--port 8080]
//   GET  /        → { size, edge, poles }
//   POST /solve   { b, shifts: [{ re, im }, …] } → { solutions: [{ rows, cols, dtype, data, residual }, …] }
import { once } from 'node:events';
import http from 'node:http';
import { parseArgs } from 'node:util';
import { Pencil, poleExpansion, readMatrix } from 'resolvent';

const LARGEST_BODY = 8e6;
/** In one answer, because writing JSON holds up the event loop. */
const MOST_NUMBERS = 2e6;
const MOST_SHIFTS = 1000;
/** Each request in flight holds its vectors, so this bounds the memory. */
const MOST_IN_FLIGHT = 64;

const STATUS_OF_CODE = { OUTSIDE_REGION: 422, NOT_CONVERGED: 422, OUT_OF_MEMORY: 503 };
const refusal = (status, message) => Object.assign(new Error(message), { status });

function statusOf(error) {
  const isMisuse = [SyntaxError, TypeError, RangeError].some((type) => error instanceof type);
  return error.status ?? STATUS_OF_CODE[error.code] ?? (isMisuse ? 400 : 500);
}

async function readJson(request) {
  const chunks = [];
  let length = 0;
  // A body that is too long is still read to its end, or the client would not get the answer.
  for await (const chunk of request) {
    length += chunk.length;
    if (length <= LARGEST_BODY) chunks.push(chunk);
  }
  if (length > LARGEST_BODY) throw refusal(413, `The body is longer than ${LARGEST_BODY} bytes.`);
  return JSON.parse(Buffer.concat(chunks).toString());
}

/** The library checks b and each shift, and says what is wrong with them. */
async function solve(expansion, body, signal) {
  const { b, shifts } = body ?? {};
  if (!Array.isArray(shifts)) throw refusal(400, 'Expected { "b": […], "shifts": [{ "re": …, "im": … }, …] }.');
  if (shifts.length > MOST_SHIFTS || 2 * shifts.length * (b?.data ?? b)?.length > MOST_NUMBERS) {
    throw refusal(413, `Ask for at most ${MOST_SHIFTS} shifts and ${MOST_NUMBERS} numbers at a time.`);
  }
  const solution = await expansion.solve(b, { signal });
  try {
    const solutions = [];
    for (const z of shifts) {
      const { rows, cols, dtype, data, residual } = await solution.at(z, { signal });
      solutions.push({ rows, cols, dtype, data: Array.from(data), residual });
    }
    return { solutions };
  } finally {
    solution.dispose();
  }
}

export function createService(pencil, expansion) {
  let inFlight = 0;
  const answer = async (request, signal) => {
    const route = `${request.method} ${request.url}`;
    if (route === 'GET /') return { size: pencil.size, edge: expansion.edge, poles: expansion.poles.length };
    if (route !== 'POST /solve') throw refusal(404, 'The routes are GET / and POST /solve.');
    if (inFlight > MOST_IN_FLIGHT) throw refusal(503, 'Too many solves are in flight. Try again.');
    return await solve(expansion, await readJson(request), signal);
  };
  return http.createServer(async (request, response) => {
    // A client that hangs up stops its own work, and no one else's.
    const hangUp = new AbortController();
    response.on('close', () => hangUp.abort());
    const send = (status, json) =>
      response.writeHead(status, { 'content-type': 'application/json' }).end(JSON.stringify(json));
    inFlight++;
    try {
      send(200, await answer(request, hangUp.signal));
    } catch (error) {
      if (!hangUp.signal.aborted) send(statusOf(error), { error: { code: error.code, message: error.message } });
    } finally {
      inFlight--;
    }
  });
}

async function main() {
  const options = { occupied: { type: 'string' }, port: { type: 'string', default: '8080' } };
  const { values, positionals } = parseArgs({ options, allowPositionals: true });
  if (positionals.length === 0) throw new Error('Usage: http-service.mjs H [S] [--occupied N] [--port P]');
  const pencil = new Pencil(...(await Promise.all(positionals.map((file) => readMatrix(file)))));
  const expansion = await poleExpansion(pencil, { occupied: values.occupied && Number(values.occupied) });
  const server = createService(pencil, expansion).listen(Number(values.port), '127.0.0.1');
  await once(server, 'listening');
  // The requests in flight are answered first.
  process.once('SIGTERM', () => server.close(() => expansion.dispose()));
  console.log(`Listening on http://127.0.0.1:${server.address().port}`);
}

if (process.argv[1] === import.meta.filename) await main();
