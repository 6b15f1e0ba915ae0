// Reading the DNA's H, and ten copies of it along the diagonal.
import fs from 'node:fs';
import { readMatrix, SparseMatrix, writeMatrix } from 'resolvent';
import { data, median, report, resolvent, scratch } from '../harness.mjs';

const COPIES = 10;

/** Its text is that of the original: the values have the same digits. */
function blockDiagonal({ rows, colStarts, rowIndices, values }, copies) {
  const nnz = values.length;
  const large = {
    rows: copies * rows,
    cols: copies * rows,
    colStarts: new Float64Array(copies * rows + 1),
    rowIndices: new Int32Array(copies * nnz),
    values: new Float64Array(copies * nnz),
  };
  for (let copy = 0; copy < copies; copy++) {
    large.colStarts.set(
      colStarts.map((start) => start + copy * nnz),
      copy * rows,
    );
    large.rowIndices.set(
      rowIndices.map((row) => row + copy * rows),
      copy * nnz,
    );
    large.values.set(values, copy * nnz);
  }
  return SparseMatrix.fromCsc(large);
}

/** Each read is a fresh process. */
function measure(file, nnz) {
  const runs = [0, 1, 2].map(() => resolvent('info', file));
  if (runs.some((run) => run.nnz !== nnz || !run.hermitian)) throw new Error(`${file} was misread.`);
  return { seconds: median(runs.map((run) => run.seconds.read)), memory: median(runs.map((run) => run.peakMemory)) };
}

const whole = (await readMatrix(data('dna/H.mtx.gz'))).toCsc();
// One bit of asymmetry has both triangles written, and ten copies of that are longer than a JavaScript string can be.
const lopsided = { ...whole, values: whole.values.with(1, whole.values[1] * (1 + Number.EPSILON)) };
for (const [format, extension, arrays] of [
  ['.mtx.gz', '.mtx.gz', whole],
  ['.mtx with both triangles', '.mtx', lopsided],
  ['.npz', '.npz', whole],
]) {
  const results = [];
  for (const copies of [1, COPIES]) {
    const [file, matrix] = [scratch(`H${extension}`), blockDiagonal(arrays, copies)];
    await writeMatrix(file, matrix);
    matrix.dispose();
    results.push({ bytes: fs.statSync(file).size, ...measure(file, matrix.nnz) });
    fs.rmSync(file);
  }
  const [one, ten] = results;
  report(`reading H as ${format}, ${Math.round(one.bytes / 1e6)} MB`, one.seconds, 's');
  report(`time for ten times as much, ${Math.round(ten.bytes / 1e6)} MB`, ten.seconds / one.seconds, '×', {
    atMost: 12,
  });
  report('peak memory for ten times as much', ten.memory / one.memory, '×', { atMost: 12 });
}
