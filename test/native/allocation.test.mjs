// The addon on a heap that refuses allocations, or has nothing readable after them (strict_allocator.cpp).
import { execFileSync } from 'node:child_process';
import path from 'node:path';
import { before, test } from 'node:test';
import { compiler } from '../../scripts/shell.mjs';
import { scratch } from '../support/files.mjs';
import { survives, whenStatic } from './isolated.mjs';

const allocator = scratch('allocator.so');
const preloaded = { env: { LD_PRELOAD: allocator } };
const glibc = Number(process.report.getReport().header.glibcVersionRuntime?.split('.')[1]);
const whenPreloadable = { skip: whenStatic.skip || (glibc < 35 && 'needs glibc 2.35') };

before(() => {
  const source = path.join(import.meta.dirname, 'strict_allocator.cpp');
  if (!whenPreloadable.skip) execFileSync(compiler, ['-std=c++20', '-O1', '-shared', '-fPIC', source, '-o', allocator]);
});

/** Tries `job` until an attempt gets through. Each that does not must end in the right error. */
const retried = (setUp, job) => `
  ${setUp};
  let failures = 0;
  const attempt = async () => { ${job} };
  for (;;) {
    process.env.ALLOCATOR = 'fail';
    const result = await attempt().catch((error) => error);
    process.env.ALLOCATOR = 'none';
    if (result instanceof Error) {
      if (result.code !== 'OUT_OF_MEMORY') throw result;
      failures++;
    } else {
      await assertSolves(matrix, result);
      break;
    }
  }
  assert.ok(failures > 10, failures + ' failures')`;

for (const method of ['ldlt', 'cholesky', 'lu']) {
  test(
    `${method}: a refused allocation is an error wherever it falls, and the next call works`,
    whenPreloadable,
    () => {
      const job = `return await (await factorize(matrix, { method: '${method}' })).solve(ones(n));`;
      survives(retried('const { n, matrix } = cube(12)', job), preloaded);
    },
  );
}

test('so it is in reading a file and in a pole expansion', whenPreloadable, () => {
  const setUp = `
    const { poleExpansion, readMatrix, writeMatrix } = await import('resolvent');
    const [{ n, matrix }, file] = [grid([12, 12], { complex: true }), ${JSON.stringify(scratch('H.mtx'))}];
    await writeMatrix(file, matrix)`;
  const job = `
    const expansion = await poleExpansion(new Pencil(await readMatrix(file)));
    return await (await expansion.solve(ones(n))).at(0);`;
  survives(retried(setUp, job), preloaded);
});

test('neither BLAS nor a kernel of ours reads beyond the padding of an array', whenPreloadable, () => {
  survives(
    `
    const { Block } = await import('./dist/native/block.js');
    const { Context } = await import('./dist/native/context.js');
    const { hermitianEigen } = await import('./dist/native/kernels/decompositions.js');
    process.env.ALLOCATOR = 'guard';
    for (const complex of [true, false]) {
      for (const n of [1, 2, 3, 5, 6, 7, 14, 33, 34, 66, 102, 126]) {
        const { matrix, values } = grid([n], { complex });
        const isComplex = matrix.dtype === 'complex128';
        const dense = await matrix.multiply({ rows: n, cols: n, data: new Float64Array(n * n).map((_, k) => k % (n + 1) === 0) });
        const [a, vectors] = [Block.fromRows({ rows: n, cols: n, isComplex }, dense.data), Block.create(n, n, isComplex)];
        const found = await Context.with({}, (context) => hermitianEigen(context, vectors, a));
        assert.ok(values.every((value, k) => Math.abs(value - found[k]) < 1e-12));
        await assertSolves(dense, await (await factorize(dense)).solve(ones(n)));
      }
      for (const method of ['ldlt', 'cholesky', 'lu']) {
        for (const side of [3, 6, 9]) {
          const { n, matrix } = cube(side, { complex });
          await assertSolves(matrix, await (await factorize(matrix, { method })).solve(ones(n)));
        }
      }
    }`,
    preloaded,
  );
});
