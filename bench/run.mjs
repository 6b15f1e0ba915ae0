// npm run bench [-- suite…]. Prints Markdown tables. Run it with nothing else on the machine.
import { fail } from '../scripts/shell.mjs';
import { describeMachine } from './harness.mjs';

const SUITES = ['poles'];
const chosen = process.argv.length > 2 ? process.argv.slice(2) : SUITES;
if (!chosen.every((name) => SUITES.includes(name))) fail(`The suites are ${SUITES.join(', ')}.`);

console.log(describeMachine());
for (const name of chosen) {
  console.log(`\n## ${name}\n\n| | measured | target |\n|---|---|---|`);
  await import(`./${name}.mjs`);
}
