// Runs small jobs on workers and a Redis server on loopback, under seeded faults, and tallies the outcomes.
import { withRedis } from '../test/support/cluster.mjs';
import { runFaults } from '../test/support/cluster-faults.mjs';
import { fail } from './shell.mjs';

const USAGE = `npm run cluster-faults -- [jobs (300)] [seed (1)]
It exits with 1 if a job was wrong, hung or crashed, a worker ended badly, or a file or a key would stay for ever.`;

const [count = 300, seed = 1] = process.argv.slice(2).map(Number);
if (![count, seed].every((value) => Number.isInteger(value) && value > 0)) fail(USAGE);
if (withRedis.skip) fail('This script needs redis-server.');

const { outcomes, faults, defects } = await runFaults(count, seed, (index, { kind }, outcome) => {
  if (outcome !== 'right' || index % 25 === 0) console.error(`job ${index}, ${kind}: ${outcome}`);
});
for (const [title, tally] of Object.entries({ Faults: faults, Jobs: outcomes })) {
  console.log(title);
  for (const [name, times] of Object.entries(tally).sort()) console.log(`${String(times).padStart(6)}  ${name}`);
}
if (defects.length > 0) fail(defects.join('\n'));
console.log('No job was wrong or hung, and no file or key stays.');
