// The DNA job by `auto`: 20 right-hand sides at 101 shifts.
import { DnaBaseline, dnaJob, GIVEN_GAP, reportDnaJob } from '../dna-job.mjs';
import { alternating, data, report, scratch } from '../harness.mjs';

const job = () => dnaJob(data('dna/shifts.txt'), ...GIVEN_GAP, '--out', scratch('U.npy'));
const baseline = new DnaBaseline();
const [ours] = await alternating([job, baseline.run], 5);
report(`DNA job by \`auto\`, which takes ${ours.method}`, ours.time, 's');
baseline.compare(ours.time, { MUMPS: 5 });
reportDnaJob(ours);
