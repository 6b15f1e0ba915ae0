// The density matrix of the DNA pencil at room temperature, with the search for μ.
import { alternating, DNA, dnaFiles, report, resolvent, scipy, scratch } from '../harness.mjs';
import { tiledDna } from '../tiled-dna.mjs';

const density = (files, turns) =>
  resolvent(
    'density',
    ...files,
    '--electrons',
    2 * turns * DNA.occupied,
    '--temperature',
    0.00095,
    '--out',
    scratch('P.npz'),
  );

const [peer, ours] = await alternating([() => scipy('dense', ...dnaFiles()), () => density(dnaFiles(), 1)]);
report(`dense eigh of SciPy ${peer.version}`, peer.time, 's');
report(`density matrix, from ${ours.poles} poles`, ours.time, 's');
report('speed against eigh', peer.time / ours.time, '×', { atLeast: 5 });
report('peak memory', ours.peakMemory / 1e9, 'GB', { atMost: 1.05 });
report('time at four times the length', density(await tiledDna(4), 4).time / ours.time, '×', { atMost: 6 });
