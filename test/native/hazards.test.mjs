// What crashes or hangs other addons. Each case runs in a process of its own.
import assert from 'node:assert/strict';
import { execFileSync } from 'node:child_process';
import { test } from 'node:test';
import { describeBuild } from '../../dist/native/addon.js';
import { runScript } from '../support/files.mjs';
import { binary, PRELUDE, survives, whenStatic } from './isolated.mjs';

test('child processes can be spawned during factorizations', () => {
  survives(`
    const { execFileSync } = await import('node:child_process');
    const { n, matrix } = cube(22);
    const timer = setInterval(() => execFileSync('true'), 1);
    for (const method of ['lu', 'cholesky', 'ldlt']) await assertSolves(matrix, await (await factorize(matrix, { method })).solve(ones(n)));
    clearInterval(timer);`);
});

test('BLAS and CHOLMOD start no threads of their own', whenStatic, () => {
  const source = `
    await fs.promises.stat('.');
    const before = fs.readdirSync('/proc/self/task').length;
    await factorize(cube(20).matrix, { method: 'cholesky', threads: 1 });
    assert.equal(fs.readdirSync('/proc/self/task').length, before + 1);`;
  survives(source, { env: { OPENBLAS_NUM_THREADS: '4', OMP_NUM_THREADS: '4' } });
});

test("SIGTERM reaches Node's handler during and after METIS", () => {
  survives(`
    const { matrix } = cube(28);
    let received = 0;
    process.on('SIGTERM', () => received++);
    const timer = setInterval(() => process.kill(process.pid, 'SIGTERM'), 2);
    await factorize(matrix);
    clearInterval(timer);
    await sleep(50);
    const during = received;
    process.kill(process.pid, 'SIGTERM');
    while (received === during) await sleep(5);
    assert.ok(during > 0);`);
});

test("the event loop and libuv's pool run while a factorization does", () => {
  const source = `
    const { matrix } = cube(28);
    let done = false;
    const factoring = factorize(matrix).then(() => { done = true; });
    for (let k = 0; k < 5; k++) await fs.promises.stat('.');
    assert.equal(done, false);
    await factoring;`;
  survives(source, { env: { UV_THREADPOOL_SIZE: '1' } });
});

test('an input buffer can be transferred as soon as the call returns', () => {
  survives(`
    const { n, matrix } = cube(16);
    const [factor, b] = [await factorize(matrix), ones(n)];
    const solving = factor.solve(b);
    new Float64Array(structuredClone(b.buffer, { transfer: [b.buffer] })).fill(NaN);
    await assertSolves(matrix, await solving);
    await assert.rejects(factor.solve(b), RangeError);`);
});

test('Workers can load the addon, be terminated in mid-work, and be its last users', () => {
  survives(`
    const body = \`(async () => {
      const { parentPort } = await import('node:worker_threads');
      const { factorize } = await import('resolvent');
      const { matrix } = (await import('./test/support/models.mjs')).grid([18, 18, 18]);
      await factorize(matrix);
      parentPort.postMessage('ready');
      for (;;) await Promise.all(['lu', 'cholesky', 'ldlt'].map((method) => factorize(matrix, { method })));
    })()\`;
    for (let round = 0; round < 4; round++) {
      await Promise.all([0, 1].map(async (k) => {
        const worker = new Worker(body, { eval: true });
        await once(worker, 'message');
        await sleep(37 * round + 11 * k);
        await worker.terminate();
      }));
    }
    const { n, matrix } = cube(8);
    await assertSolves(matrix, await (await factorize(matrix)).solve(ones(n)));`);
});

test('the process can exit with work in flight', whenStatic, () => {
  for (const method of ['lu', 'cholesky', 'ldlt']) {
    const { status, stderr } = runScript(`${PRELUDE}
      const { matrix } = cube(26);
      const factor = await factorize(matrix, { method: '${method}' });
      for (let k = 0; k < 8; k++) factor.refactor(matrix);
      await sleep(100);
      process.exit(7);`);
    assert.deepEqual([status, stderr], [7, '']);
  }
});

test('1,000 factorizations dropped without dispose, and 100,000 solves on one, leave memory flat', whenStatic, () => {
  survives(
    `
    const { n, matrix } = grid([50, 50]);
    const pencil = new Pencil(matrix);
    let [total, peak] = [0, 0];
    const start = process.memoryUsage.rss();
    for (let k = 0; k < 1000; k++) {
      total += (await pencil.factor({ re: k / 1000, im: 1 })).bytes;
      peak = Math.max(peak, process.memoryUsage.rss() - start);
    }
    assert.ok(peak < total / 3, peak + ' of ' + total + ' bytes stayed alive');
    const [factor, b] = [await factorize(grid([200]).matrix, { method: 'ldlt' }), ones(200)];
    const solveMany = async (count) => {
      for (let k = 0; k < count; k += 20) await Promise.all(Array.from({ length: 20 }, () => factor.solve(b)));
      gc();
      await sleep(300);
      return process.memoryUsage.rss();
    };
    const warm = await solveMany(20000);
    assert.ok((await solveMany(80000)) - warm < 80000 * b.byteLength / 4, 'less than a quarter of a vector a solve');`,
    { flags: ['--expose-gc'] },
  );
});

test('too little address space for BLAS is an error, not a hang', whenStatic, () => {
  survives(`
    const { execFileSync } = await import('node:child_process');
    const { matrix } = cube(10);
    const size = 1024 * Number(/VmSize:\\s*(\\d+)/.exec(fs.readFileSync('/proc/self/status', 'utf8'))[1]);
    execFileSync('prlimit', ['--pid', String(process.pid), '--as=' + (size + 60e6)]);
    await assert.rejects(factorize(matrix, { threads: 1 }), { code: 'OUT_OF_MEMORY', message: /ulimit -v/ });`);
});

test('the addon needs only the C and C++ run times and its own METIS, and exports no BLAS', whenStatic, () => {
  const needed = [...execFileSync('ldd', [binary], { encoding: 'utf8' }).matchAll(/^\s*(\S+) =>/gm)].map(
    (match) => match[1],
  );
  assert.deepEqual(
    needed.filter((name) => !/^lib(c|m|dl|pthread|gcc_s|stdc\+\+)\.so/.test(name)),
    ['librmtis.so.5'],
  );
  assert.doesNotMatch(execFileSync('nm', ['-D', '--defined-only', binary], { encoding: 'utf8' }), /gemm|cholmod/);
});

test(
  "the addon holds only the 64-bit interfaces of UMFPACK and CHOLMOD, and OpenBLAS's thread-safe build",
  whenStatic,
  () => {
    const symbols = execFileSync('nm', [binary], { encoding: 'utf8', maxBuffer: 1 << 28 });
    assert.deepEqual(
      new Set(symbols.match(/\b(umfpack_[dz][il]_numeric|cholmod_(l_)?analyze)$/gm)),
      new Set(['umfpack_dl_numeric', 'umfpack_zl_numeric', 'cholmod_l_analyze']),
    );
    assert.match(describeBuild().blas, /MAX_THREADS/);
  },
);

test('calls in the main thread and in Workers share one pool', whenStatic, () => {
  survives(`
    const body = \`(async () => {
      const { factorize } = await import('resolvent');
      const { matrix } = (await import('./test/support/models.mjs')).grid([10, 10, 10]);
      await Promise.all(Array.from({ length: 16 }, () => factorize(matrix, { threads: 3 })));
    })()\`;
    const workers = [0, 1].map(() => once(new Worker(body, { eval: true }), 'exit'));
    const { matrix } = cube(10);
    await Promise.all([...workers, ...Array.from({ length: 16 }, () => factorize(matrix, { threads: 3 }))]);
    const names = fs.readdirSync('/proc/self/task').map((task) => fs.readFileSync('/proc/self/task/' + task + '/comm', 'utf8'));
    assert.equal(names.filter((name) => name === 'resolvent\\n').length, 3);`);
});

test('calls that start together share one memory budget', whenStatic, () => {
  survives(`
    const pencil = new Pencil(cube(24).matrix);
    const factorAll = () => Promise.allSettled(Array.from({ length: 8 }, (_, k) => pencil.factor({ re: k, im: 1 }, { threads: 8 })));
    const { bytes } = await pencil.factor({ re: 0, im: 1 });
    await sleep(500);
    const limit = process.memoryUsage.rss() + 4 * bytes;
    process.env.RESOLVENT_MEMORY_LIMIT = String(limit);
    const outcomes = await factorAll();
    assert.deepEqual(new Set(outcomes.map(({ reason }) => reason?.code)), new Set([undefined, 'OUT_OF_MEMORY']));
    assert.ok(process.memoryUsage.rss() < limit, process.memoryUsage.rss() + ' bytes are held, of ' + limit);
    for (const { value } of outcomes) value?.dispose();
    await pencil.factor({ re: 0, im: 1 });`);
});

test('a claim on memory makes the next wait, in any thread, and ends with its Worker', () => {
  survives(`
    const { Context } = await import('./dist/native/context.js');
    const body = \`(async () => {
      globalThis.claim = (await import('./dist/native/budget.js')).claimMemory(1e15, 1);
      const { parentPort } = await import('node:worker_threads');
      parentPort.on('message', () => {}).postMessage('claimed');
    })()\`;
    const worker = new Worker(body, { eval: true });
    await once(worker, 'message');
    const job = (options) => Context.with(options, (context) => {
      context.requireMemory(20e6, 'A job');
      return context.run(async () => 'ran');
    });
    await assert.rejects(job({ signal: AbortSignal.timeout(50) }), { name: 'TimeoutError' });
    const waiting = job({});
    await worker.terminate();
    assert.equal(await waiting, 'ran');`);
});

test('a run of finished jobs gives way to the event loop', () => {
  survives(`
    const { Context } = await import('./dist/native/context.js');
    let hadTurn = false;
    setTimeout(() => { hadTurn = true; });
    // These jobs are always finished already, so nothing else ends the run.
    await Context.with({}, async (context) => {
      for (let k = 0; k < 1e7 && !hadTurn; k++) await context.run(async () => {});
    });
    assert.ok(hadTurn);`);
});
