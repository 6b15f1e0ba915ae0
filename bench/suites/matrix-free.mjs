// Eigenpairs without factorization: filtered Lanczos, and Jacobi-Davidson beside our own folded spectrum.
import { eigenpairs, Pencil, readMatrix } from 'resolvent';
import { oneNorm } from '../../test/support/eigen.mjs';
import { impurityLattice, range } from '../../test/support/models.mjs';
import { foldedSpectrum } from '../folded-spectrum.mjs';
import { data, largestDifference, report, resolvent, scipy, scratch, seconds } from '../harness.mjs';

const lowest = (name, count, ...flags) => resolvent('eig', data(`parsec/${name}.mat`), '--lowest', count, ...flags);

for (const [name, count] of [
  ['Si10H16', 200],
  ['Andrews', 100],
]) {
  const peer = scipy('lowest', data(`parsec/${name}.mat`), count);
  const ours = lowest(name, count, '--vectors', scratch('X.npy'));
  report(`lowest ${count} of ${name}, by eigsh of SciPy ${peer.version}`, peer.time, 's');
  report(`by \`auto\`, which takes ${ours.method}`, ours.time, 's');
  report('speed against eigsh', peer.time / ours.time, '×', { atLeast: 8 });
  report('largest difference from its values', largestDifference(ours.values, peer.values), '', { atMost: 1e-9 });
  report(
    "with the paper's filter",
    lowest(name, count, '--method', 'filtered-lanczos', '--polynomial', 'hermite-bridge').time,
    's',
  );
}

const large = lowest('Andrews', 400, '--method', 'filtered-lanczos');
report('lowest 400 of Andrews', large.time, 's');
report('products (the paper: 10,610)', large.products);
report('basis vectors (the paper: 1,100)', large.basisSize, '', { atMost: 2000 });
report("peak memory of the process (the paper's basis: 504 MB)", large.peakMemory / 1e6, 'MB');

const H = await readMatrix(data('parsec/Si10H16.mat'));
const near = await eigenpairs(new Pencil(H), {
  near: 0.5,
  count: 9,
  tolerance: 1e-5 / (oneNorm(H) + 0.52),
  method: 'jacobi-davidson',
});
report('products for the nine of Si10H16 nearest 0.5, to 1e-5, by Jacobi-Davidson', near.work.products, '', {
  atMost: 21_000,
});
const folded = await foldedSpectrum(H, 0.5, 9, 1e-5);
report('by the folded spectrum (our own code, not a peer)', folded.products);
report('largest difference between their values', largestDifference(near.values, folded.values), '', { atMost: 1e-5 });

for (const overlap of [0, 0.1]) {
  const times = [];
  for (const side of [100, 100, 316]) {
    const sites = [0.2, 0.45, 0.8].map((share) => Math.floor(share * side) * (side + 1));
    const { n, H: lattice, S } = impurityLattice(side, new Map(sites.map((site, k) => [site, -7 - 2 * k])), overlap);
    const pencil = new Pencil(lattice, S);
    const weights = sites.map((site) => range(n, (i) => (i === site ? 1 : 0)));
    times.push(
      await seconds(async () => {
        for (const localized of weights) await eigenpairs(pencil, { localized, count: 1 });
      }),
    );
  }
  report(`the states at three impurities, n = 10,000, ${overlap ? 'with' : 'without'} S`, times[1], 's');
  report('time at n = 99,856', times[2] / times[1], '×', { atMost: 13 });
}
