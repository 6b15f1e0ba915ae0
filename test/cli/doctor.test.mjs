import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import path from 'node:path';
import { test } from 'node:test';
import { command, resolvent, root, scratch } from '../support/files.mjs';

test('doctor prints versions, the BLAS kernel and threads, and passes its self-test', () => {
  assert.match(
    resolvent('doctor').stdout,
    /SuiteSparse +\d.*OpenBLAS.*BLAS kernel +\w.*threads +\d.*self-test +passed/s,
  );
  const { status, json } = resolvent('doctor', '--threads', '3', '--json');
  assert.deepEqual(
    [status, json.ok, json.threads, json.node, json.checks.length],
    [0, true, 3, process.versions.node, 8],
  );
});

test('doctor fails when the arithmetic is wrong', () => {
  const fault = `
    const { DenseMatrix } = require(${JSON.stringify(path.join(root, 'dist'))});
    const { multiply } = DenseMatrix.prototype;
    DenseMatrix.prototype.multiply = async function (...args) {
      const product = await multiply.apply(this, args);
      product.data[7] += 1e-6;
      return product;
    };`;
  const { status, stdout } = spawnSync(
    process.execPath,
    ['--require', scratch('fault.cjs', fault), command, 'doctor'],
    { encoding: 'utf8' },
  );
  assert.equal(status, 1);
  assert.match(stdout, /dense product +FAILED, error 1.0e-6.*Cholesky +ok.*self-test +FAILED/s);
});
