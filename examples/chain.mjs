// Writes the model that the manual's examples use: H.mtx, S.mtx and b.txt, for a ring of 200 sites of two kinds.
// Its lowest 100 states lie below a gap from −0.5 to 0.5.
import { SparseMatrix, writeMatrix } from 'resolvent';

const n = 200;
const sites = Array.from({ length: n }, (_, i) => i);

function ring(onSite, hopping) {
  return SparseMatrix.fromTriplets({
    rows: n,
    cols: n,
    rowIndices: sites.flatMap((i) => [i, i, (i + 1) % n]),
    colIndices: sites.flatMap((i) => [i, (i + 1) % n, i]),
    values: sites.flatMap((i) => [onSite(i), hopping, hopping]),
  });
}

await writeMatrix(
  'H.mtx',
  ring((i) => (i % 2 ? 0.5 : -0.5), -1),
);
await writeMatrix(
  'S.mtx',
  ring(() => 1, 0.1),
);
await writeMatrix(
  'b.txt',
  sites.map((i) => (i === 0 ? 1 : 0)),
);
