// npm run bench [-- suite…]. Prints Markdown tables. Run it with nothing else on the machine.
import fs from 'node:fs';
import { fail } from '../scripts/shell.mjs';
import { describeMachine } from './harness.mjs';

const SUITES = fs.readdirSync(new URL('suites', import.meta.url)).map((file) => file.replace('.mjs', ''));
const chosen = process.argv.length > 2 ? process.argv.slice(2) : SUITES;
if (!chosen.every((name) => SUITES.includes(name))) fail(`The suites are ${SUITES.join(', ')}.`);

console.log(describeMachine());
for (const name of chosen) {
  console.log(`\n## ${name}\n\n| | measured | target |\n|---|---|---|`);
  await import(`./suites/${name}.mjs`);
}
