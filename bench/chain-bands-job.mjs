// The bands of a chain in a process of its own: `node chain-bands-job.mjs OPTIONS FILES…` prints them with the seconds
// and the peak memory. OPTIONS is JSON, and the files hold H(R) and then S(R), for R = −1, 0 and 1 along z.
import { bands, PeriodicPencil, readMatrix } from 'resolvent';

const [options, ...files] = process.argv.slice(2);
const blocks = await Promise.all(
  files.map(async (file, r) => ({ R: [0, 0, (r % 3) - 1], matrix: await readMatrix(file) })),
);
const crystal = new PeriodicPencil(blocks.slice(0, 3), blocks.slice(3));
for (const { matrix } of blocks) matrix.dispose();
const start = performance.now();
const { values, firstBand, completeness, work, seconds } = await bands(crystal, JSON.parse(options));
const [time, peakMemory] = [(performance.now() - start) / 1000, 1024 * process.resourceUsage().maxRSS];
console.log(
  JSON.stringify({
    time,
    peakMemory,
    work,
    seconds,
    completeness,
    firstBand,
    values: values[0].map((own) => [...own]),
  }),
);
