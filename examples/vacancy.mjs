// Writes graphene.mtx: a periodic sheet of graphene in the tight-binding model, in eV, with one atom taken out.
// Orbital 0 is next to the vacancy, and orbital 22650 is far from it.
import { SparseMatrix, writeMatrix } from 'resolvent';

const [SIDE, HOPPING] = [150, -2.7];
const cells = SIDE * SIDE;
// Cell c holds the atoms 2c and 2c + 1. The last of all, a neighbour of atom 0, is left out.
const n = 2 * cells - 1;
const [rowIndices, colIndices] = [[], []];
for (let cell = 0; cell < cells; cell++) {
  for (const other of [cell, (cell + cells - 1) % cells, (cell + cells - SIDE) % cells]) {
    if (2 * other + 1 === n) continue;
    rowIndices.push(2 * cell, 2 * other + 1);
    colIndices.push(2 * other + 1, 2 * cell);
  }
}
const values = rowIndices.map(() => HOPPING);
await writeMatrix('graphene.mtx', SparseMatrix.fromTriplets({ rows: n, cols: n, rowIndices, colIndices, values }));
console.log(`graphene.mtx: ${n} atoms`);
