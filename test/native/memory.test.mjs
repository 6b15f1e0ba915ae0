// Large blocks are cut from, and pieced together out of, the pages of freed ones (native/runtime/memory.cpp).
import { test } from 'node:test';
import { survives, whenStatic } from './isolated.mjs';

const BLOCKS = `
  const { Block } = await import('./dist/native/block.js');
  const source = new Float64Array(3e6);
  for (let i = 0; i < source.length; i++) source[i] = i;
  const filled = (rows, start = 0) => Block.fromRows({ rows, cols: 1, isComplex: false }, source.subarray(start, start + rows));`;

test('blocks of many sizes keep their contents while others come and go', () => {
  survives(`${BLOCKS}
    const [live, copy] = [[], new Float64Array(source.length)];
    for (let step = 1, state = 1; step < 200; step++) {
      state = (state * 48271) % 2147483647;
      const { block, start } = live[state % 13] ?? {};
      if (block !== undefined) {
        const data = block.read(copy.subarray(0, block.rows));
        for (let i = data.length - 1; i >= 0; i -= 499) assert.equal(data[i], start + i);
        block[Symbol.dispose]();
      }
      live[state % 13] = { block: filled(Math.round(3e4 * 90 ** ((state % 1000) / 1000)), step), start: step };
    }`);
});

test('freed pages serve blocks of other sizes, and go back to the system when the process idles', whenStatic, () => {
  survives(`${BLOCKS}
    await factorize(cube(4).matrix);
    const start = process.memoryUsage.rss();
    const grown = () => process.memoryUsage.rss() - start;
    for (const rows of [1e5, 2.5e6, 4e4, 1e6, 3e6]) {
      const blocks = Array.from({ length: 15e6 / rows }, () => filled(rows));
      assert.ok(grown() > 100e6 && grown() < 170e6, grown() + ' bytes hold 120 MB');
      for (const block of blocks) block[Symbol.dispose]();
    }
    for (let k = 0; k < 200 && grown() > 20e6; k++) await sleep(50);
    assert.ok(grown() <= 20e6, grown() + ' bytes are still held');`);
});

test("a tiny dense pencil is solved on a Worker's own thread, whose workspace goes with it", whenStatic, () => {
  survives(`
    const body = \`(async () => {
      const { eigenpairs, Pencil } = await import('resolvent');
      const { values } = await eigenpairs(new Pencil({ rows: 2, cols: 2, data: [2, 1, 1, 2] }), { lowest: 2 });
      (await import('node:worker_threads')).parentPort.postMessage([...values]);
    })()\`;
    const mapped = () => 1024 * fs.readFileSync('/proc/self/status', 'utf8').match(/VmSize:\\s*(\\d+)/)[1];
    const sizes = [];
    for (let round = 0; round < 12; round++) {
      const worker = new Worker(body, { eval: true });
      const [[values]] = await Promise.all([once(worker, 'message'), once(worker, 'exit')]);
      assert.ok(Math.abs(values[0] - 1) + Math.abs(values[1] - 3) < 1e-14);
      sizes.push(mapped());
    }
    assert.ok(sizes[11] - sizes[3] < 4 * 129 * 2 ** 20, sizes.join());`);
});
