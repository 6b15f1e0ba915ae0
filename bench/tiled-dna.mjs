// The DNA pencil is one periodic turn. Its couplings reach less than half a period, so each entry belongs to one image.
import { readMatrix, SparseMatrix, writeMatrix } from 'resolvent';
import { data, dnaFiles, scratch } from './harness.mjs';

const PERIOD = 28.16;

/** The turn in which orbital i meets orbital j of turn 0. */
const imageOf = (heights, i, j) => Math.round((heights[j] - heights[i]) / PERIOD);

function tile(matrix, heights, turns) {
  const { rows: n, colStarts, rowIndices: rows, values: entries } = matrix.toCsc();
  const count = turns * entries.length;
  const [rowIndices, colIndices, values] = [new Int32Array(count), new Int32Array(count), new Float64Array(count)];
  for (let turn = 0, at = 0; turn < turns; turn++) {
    values.set(entries, at);
    for (let j = 0; j < n; j++) {
      for (let k = colStarts[j]; k < colStarts[j + 1]; k++, at++) {
        const image = imageOf(heights, rows[k], j);
        rowIndices[at] = rows[k] + n * ((turn + image + turns) % turns);
        colIndices[at] = j + n * turn;
      }
    }
  }
  return SparseMatrix.fromTriplets({ rows: turns * n, cols: turns * n, rowIndices, colIndices, values });
}

/** The files of H and S for a ring of that many turns. */
export async function tiledDna(turns) {
  const positions = await readMatrix(data('dna/orbital-positions.npy'));
  const files = [scratch(`H${turns}.npz`), scratch(`S${turns}.npz`)];
  for (const [k, file] of dnaFiles().entries()) {
    const tiled = tile(await readMatrix(file), positions.data.subarray(2 * positions.rows), turns);
    await writeMatrix(files[k], tiled);
    tiled.dispose();
  }
  return files;
}

function blockAt({ rows: n, colStarts, rowIndices: rows, values: entries }, heights, R) {
  const [rowIndices, colIndices, values] = [[], [], []];
  for (let j = 0; j < n; j++) {
    for (let k = colStarts[j]; k < colStarts[j + 1]; k++) {
      if (imageOf(heights, rows[k], j) !== -R) continue;
      rowIndices.push(rows[k]);
      colIndices.push(j);
      values.push(entries[k]);
    }
  }
  return SparseMatrix.fromTriplets({ rows: n, cols: n, rowIndices, colIndices, values });
}

/** The files of H(R), and those of S(R), for R = −1, 0 and 1 along z. */
export async function dnaBlocks() {
  const positions = await readMatrix(data('dna/orbital-positions.npy'));
  const files = ['H', 'S'].map((name) => [-1, 0, 1].map((R) => scratch(`${name}(${R}).npz`)));
  for (const [k, file] of dnaFiles().entries()) {
    const columns = (await readMatrix(file)).toCsc();
    for (const R of [-1, 0, 1])
      await writeMatrix(files[k][R + 1], blockAt(columns, positions.data.subarray(2 * positions.rows), R));
  }
  return files;
}
