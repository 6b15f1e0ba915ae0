import assert from 'node:assert/strict';
import fs from 'node:fs';
import { test } from 'node:test';
import { Pencil, readMatrix, solveShifted } from 'resolvent';
import { assertClose, combine, fromSparse, solve, toDense } from '../support/dense.mjs';
import { data, resolvent, scratch, withData } from '../support/files.mjs';
import { randomMatrix, range } from '../support/models.mjs';

for (const [method, most] of [
  ['poles', 19],
  ['auto', 6],
])
  test(
    `the DNA job by ${method}: all 2,020 residuals are within 5e-10, from at most ${most} factorizations`,
    withData,
    async () => {
      const [hFile, sFile, out] = [data('dna/H.mtx.gz'), data('dna/S.mtx.gz'), scratch('U.npy')];
      const flags = ['--occupied', '1221', '--tolerance', '5e-10', '--method', method, '--out', out, '--json'];
      const { json } = resolvent(
        'solve',
        hFile,
        sFile,
        '--rhs',
        data('dna/rhs.npy'),
        '--shifts',
        data('dna/shifts.txt'),
        ...flags,
      );
      assert.ok(json.factorizations <= most, JSON.stringify(json));
      const [h, s, qb, shifts] = await Promise.all(
        [hFile, sFile, data('dna/rhs-unoccupied.npy'), data('dna/shifts.txt')].map((file) => readMatrix(file)),
      );
      const all = new Float64Array(fs.readFileSync(out).buffer, 128);
      const { rows, cols } = qb;
      let worst = 0;
      for (let k = 0; k < 101; k++) {
        const u = {
          rows,
          cols,
          dtype: 'complex128',
          data: all.subarray(2 * k * rows * cols, 2 * (k + 1) * rows * cols),
        };
        const [{ data: hu }, { data: su }] = await Promise.all([h.multiply(u), s.multiply(u)]);
        const [re, im] = [shifts.data[k], shifts.data[101 + k]];
        for (let j = 0; j < cols; j++) {
          let [error, size] = [0, 0];
          for (let i = j * rows; i < (j + 1) * rows; i++) {
            error += (qb.data[i] - hu[2 * i] + re * su[2 * i] - im * su[2 * i + 1]) ** 2;
            error += (-hu[2 * i + 1] + re * su[2 * i + 1] + im * su[2 * i]) ** 2;
            size += qb.data[i] ** 2;
          }
          worst = Math.max(worst, Math.sqrt(error / size));
        }
      }
      assert.ok(worst <= 5e-10 && worst <= 1.2 * json.maxResidual, `true ${worst}, reported ${json.maxResidual}`);
    },
  );

test("ELSES's real and complex pencils agree with dense solves", withData, async () => {
  for (const name of ['BNZ30', 'DIAB18h']) {
    const [h, s] = await Promise.all(
      ['A', 'B'].map((part) => readMatrix(data(`elses/ELSES_MATRIX_${name}_${part}.mtx`))),
    );
    const [b, shifts] = [randomMatrix(h.rows, 2), range(5, (k) => ({ re: -1.3, im: k - 2 }))];
    const { solutions } = await solveShifted(new Pencil(h, s), toDense(b), shifts, { method: 'poles' });
    for (const [k, { re, im }] of shifts.entries()) {
      assertClose(solutions[k], solve(combine(fromSparse(h), [-re, -im], fromSparse(s)), b), 1e-9);
    }
  }
});
