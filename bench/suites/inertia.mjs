// Counts at a flat band, where a third of all pivots are zero, beside MUMPS. A time counts only if the count is right.
import { countEigenvalues, writeMatrix } from 'resolvent';
import { fail } from '../../scripts/shell.mjs';
import { pencilOf } from '../../test/support/hard/hermitian.mjs';
import { FLAT_BANDS, flatBandLattice } from '../../test/support/hard/lattices.mjs';
import { alternating, report, scipy, scratch, seconds } from '../harness.mjs';

/** MUMPS factors just above the band, so that it counts the band in. */
const PEER_SHIFT = 1e-13;
const CASES = [
  { name: 'lieb', side: 60, rounds: 3, speed: 1 },
  { name: 'kagome', side: 60, rounds: 3 },
  { name: 'dice', side: 60, rounds: 3 },
  { name: 'lieb', side: 200, rounds: 1, speed: 10 },
];

for (const { name, side, rounds, speed } of CASES) {
  const { flat } = FLAT_BANDS[name];
  const { H, dispersive } = flatBandLattice(FLAT_BANDS[name], [side, side]);
  const expected = H.n - dispersive.filter((value) => value > flat + 1e-7).length;
  const file = scratch('lattice.npz');
  await writeMatrix(file, H.toSparse());

  const count = async () => {
    const pencil = pencilOf({ H });
    let negative;
    const time = await seconds(async () => {
      negative = await countEigenvalues(pencil, { below: flat });
    });
    pencil.dispose();
    return { negative, time };
  };
  const [ours, theirs] = await alternating([count, () => scipy('inertia', file, '-', flat + PEER_SHIFT)], rounds);
  const label = `${name}, n = ${H.n.toLocaleString('en')}`;
  if (ours.negative !== expected || theirs.negative !== expected)
    fail(`${label}: expected ${expected}, but counted ${ours.negative}, and MUMPS ${theirs.negative}.`);
  report(`${label}: countEigenvalues`, ours.time, 's');
  report(`${label}: MUMPS`, theirs.time, 's');
  report(`${label}: speed against MUMPS`, theirs.time / ours.time, '×', { atLeast: speed });
}
