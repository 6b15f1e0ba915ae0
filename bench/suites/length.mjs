// The DNA job on a molecule ten times as long. The gap of a longer ring differs, so both runs find their own.
import { writeMatrix } from 'resolvent';
import { random } from '../../test/support/models.mjs';
import { DNA, data, dnaFiles, report, resolvent, scratch } from '../harness.mjs';
import { tiledDna } from '../tiled-dna.mjs';

async function job(files, turns) {
  const [rows, rhs] = [7752 * turns, scratch('rhs.npy')];
  await writeMatrix(rhs, { rows, cols: 20, data: Float64Array.from({ length: 20 * rows }, random(1)) });
  const flags = ['--occupied', turns * DNA.occupied, '--tolerance', 5e-10, '--memory-limit', '8GB'];
  return resolvent('solve', ...files, '--rhs', rhs, '--shifts', data('dna/shifts.txt'), ...flags);
}

const long = await job(await tiledDna(10), 10);
const short = await job(dnaFiles(), 1);
report('one turn, n = 7,752', short.time, 's');
report(`ten turns, n = 77,520, by ${long.method}`, long.time, 's');
report('ratio', long.time / short.time, '×', { atMost: 15 });
report('largest residual', long.maxResidual, '', { atMost: 5e-10 });
report('peak memory', long.peakMemory / 1e9, 'GB', { atMost: 8 });
