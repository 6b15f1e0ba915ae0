// The density matrix of a disordered metal: what the search for μ and a lower temperature add. It needs no outside data.
import { writeMatrix } from 'resolvent';
import { alternating, report, resolvent, scratch } from '../harness.mjs';
import { anderson, sideOf } from '../lattices.mjs';

const side = sideOf(24, 3);
const electrons = 2 * Math.round(5500 * (side / 24) ** 3);
const file = scratch('metal.npz');
await writeMatrix(file, anderson(side, 2));

const density = (temperature, ...filling) =>
  resolvent('density', file, ...filling, '--temperature', temperature, '--out', scratch('P.npz'));

const { mu } = density(0.01, '--electrons', electrons);
const [given, sought, cold] = await alternating([
  () => density(0.01, `--mu=${mu}`),
  () => density(0.01, '--electrons', electrons),
  () => density(0.001, `--mu=${mu}`),
]);
report(`Anderson model, ${side}³ sites, kT = 0.01, μ given: ${given.poles} poles`, given.time, 's');
report('peak memory', given.peakMemory / 1e9, 'GB');
report(
  `searching for the μ of ${electrons.toLocaleString('en')} electrons: ${sought.factorizations} poles`,
  sought.time,
  's',
);
report('its time over that with μ given', sought.time / given.time, '×', { atMost: 1.3 });
report('peak memory', sought.peakMemory / 1e9, 'GB');
report('error in the electrons with that μ given', Math.abs(given.electrons - electrons), '', {
  atMost: 2e-10 * side ** 3,
});
report(`kT = 0.001, μ given: ${cold.poles} poles`, cold.time, 's');
report('its time over that at kT = 0.01', cold.time / given.time, '×', { atMost: 1.7 });
report('peak memory', cold.peakMemory / 1e9, 'GB');
