// Wang and Zunger's method, the peer in the Jacobi-Davidson paper: the lowest states of (H − energy)², here by LOBPCG.
import { eigenpairs, Pencil } from 'resolvent';

/** Iterates until every pair has an absolute residual under H of at most `residual`. */
export async function foldedSpectrum(H, energy, count, residual) {
  const n = H.rows;
  const shifted = async (x) => {
    const y = await H.multiply(x);
    for (let k = 0; k < y.data.length; k++) y.data[k] -= energy * x.data[k];
    return y;
  };
  const pencil = new Pencil({ size: n, norm: 1, apply: async (x) => shifted(await shifted(x)) });
  let [start, products] = [undefined, 0];
  for (let tolerance = 100 * residual; ; tolerance /= 3) {
    const result = await eigenpairs(pencil, { lowest: count, method: 'lobpcg', tolerance, maxIterations: 1e5, start });
    [start, products] = [result.vectors, products + 2 * result.work.products];
    const images = (await H.multiply(start)).data;
    const pairs = Array.from({ length: count }, (_, j) => {
      const [x, image] = [start.data, images].map((all) => all.subarray(j * n, (j + 1) * n));
      const value = x.reduce((sum, entry, i) => sum + entry * image[i], 0);
      return { value, error: Math.sqrt(x.reduce((sum, entry, i) => sum + (image[i] - value * entry) ** 2, 0)) };
    });
    if (pairs.every(({ error }) => error <= residual))
      return { products, values: pairs.map(({ value }) => value).sort() };
  }
}
