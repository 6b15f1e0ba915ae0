// The DNA job by `auto`: 20 right-hand sides at 101 shifts.
import { dnaJob, GIVEN_GAP, paperOnMumps, reportAgainstPaper, reportDnaJob } from '../dna-job.mjs';
import { alternating, data, report, scratch } from '../harness.mjs';

const job = () => dnaJob(data('dna/shifts.txt'), ...GIVEN_GAP, '--out', scratch('U.npy'));
const [ours, peer] = await alternating([job, paperOnMumps], 5);
report(`DNA job by \`auto\`, which takes ${ours.method}`, ours.time, 's');
reportAgainstPaper(ours.time, peer, 10);
reportDnaJob(ours);
