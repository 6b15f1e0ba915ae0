// One dense job in a process of its own, so that its peak memory can be read: dense-jobs.mjs JOB FILE FILE ARGUMENT…
import { eigenpairs, linearResponse, Pencil, readMatrix } from 'resolvent';
import { peakMemory } from '../dist/native/machine.js';

const [job, first, second, ...numbers] = process.argv.slice(2);
const [a, b] = [await readMatrix(first), await readMatrix(second)];
const [calls, low, high] = numbers.map(Number);

async function ofPencil(selection) {
  const pencil = new Pencil(a, b);
  const result = await eigenpairs(pencil, selection);
  pencil.dispose();
  return result;
}

const JOBS = {
  all: () => ofPencil({ lowest: a.rows }),
  interval: () => ofPencil({ interval: [low, high] }),
  response: () => linearResponse({ K: a, M: b }, { interval: [low, high] }),
};

let result;
const times = [];
for (let call = 0; call < calls; call++) {
  const start = performance.now();
  result = await JOBS[job]();
  times.push((performance.now() - start) / 1000);
}
const time = times.sort((x, y) => x - y)[Math.floor(calls / 2)];
const values = [...(result.values ?? result.squares)];
console.log(JSON.stringify({ time, values, method: result.method, peakMemory: peakMemory() }));
