import { Symmetry } from '../../dist/native/addon.js';
import { Sparse } from '../../dist/native/kernels/sparse.js';
import { Handle } from '../../dist/native/ownership.js';
import { Analysis } from '../../dist/pencil/factor/analysis.js';
import { pair } from './dense.mjs';

/** H − zI, as the factorizations take it. */
export function systemOf(H, z = 0) {
  const [re, im] = pair(z);
  const terms = [
    { weight: 1, matrix: Handle.acquire(H.toSparse()) },
    { weight: { re: -re, im: -im }, matrix: Sparse.identity(H.n) },
  ];
  const symmetry = im === 0 ? Symmetry.Hermitian : H.isComplex ? Symmetry.General : Symmetry.Symmetric;
  return { terms, analysis: new Analysis(), symmetry, name: 'A' };
}
