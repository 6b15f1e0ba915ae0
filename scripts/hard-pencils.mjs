// Runs the eigensolvers on seeded hard pencils whose eigenvalues are known, and tallies the outcomes.
import { parseArgs } from 'node:util';
import { METHODS } from '../test/support/eigen.mjs';
import { describeCase, familyOf, hardCase } from '../test/support/hard/cases.mjs';
import { FAMILIES } from '../test/support/hard/families.mjs';
import { MUST_ANSWER, verdictOn } from '../test/support/hard/verdict.mjs';
import { fail } from './shell.mjs';

const USAGE = `npm run hard-pencils -- [count] [first seed] [options]
  --seed N      run that case alone, and print the expected and the returned values
  --family A,B  only these of ${Object.keys(FAMILIES).join(', ')}
  --method M    put every case to one of ${METHODS.join(', ')}, count
  --timeout S   seconds after which a call counts as hung (10)
  --threads N   threads for each call (1)
  --list N      how many cases to list of each outcome that is a defect (20)
It exits with 1 if a call was wrong in silence, hung or crashed.`;
const OUTCOMES = ['right', 'loosely bounded', 'refused', 'wrong with a warning', 'wrong in silence', 'hung', 'crashed'];
const FAILURES = ['wrong in silence', 'hung', 'crashed'];

const text = (fallback) => ({ type: 'string', default: fallback });
const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    seed: text(),
    family: text(),
    method: text(),
    timeout: text('10'),
    threads: text('1'),
    list: text('20'),
    help: { type: 'boolean' },
  },
});
const [count = 1000, firstSeed = 1] = positionals.map(Number);
const families = flags.family?.split(',') ?? Object.keys(FAMILIES);
const isUnderstood =
  [count, firstSeed, flags.seed ?? 0, flags.threads, flags.list].every((number) => /^\d+$/.test(number)) &&
  flags.timeout > 0 &&
  families.every((name) => name in FAMILIES) &&
  [undefined, 'count', ...METHODS].includes(flags.method);
if (flags.help || !isUnderstood) fail(USAGE);

// The verdicts collect the warnings, so Node need not print them.
process.removeAllListeners('warning');

const ask = (one) =>
  verdictOn(one, { signal: AbortSignal.timeout(Math.ceil(1000 * flags.timeout)), threads: Number(flags.threads) });

async function showOne(seed) {
  const one = hardCase(seed, flags) ?? fail(`Method ${flags.method} does not apply to seed ${seed}.`);
  console.log(describeCase(one));
  const { outcome, fault, error, expected, warnings, result = error?.partial } = await ask(one);
  const rows = Array.from({ length: Math.max(expected.length, result?.values?.length ?? 0) }, (_, k) => ({
    index: one.levels.indexOf(expected[k]),
    expected: expected[k]?.value,
    returned: result?.values?.[k],
    off: Number(Math.abs(result?.values?.[k] - expected[k]?.value).toPrecision(2)),
    errors: Number(result?.errors?.[k]?.toPrecision(2)),
    uncertainty: Number(expected[k]?.uncertainty.toPrecision(2)),
    scale: Number(expected[k]?.scale.toPrecision(2)),
  }));
  console.table(rows);
  console.log(
    `The spectrum has ${one.levels.length} values, from ${one.levels[0].value} to ${one.levels.at(-1).value}.`,
  );
  if (result !== undefined)
    console.log('Returned:', result.method ?? result, result.completeness ?? '', result.work ?? '');
  for (const warning of warnings) console.log(`Warning: ${warning}`);
  console.log(outcome, outcome === 'crashed' ? error : (fault ?? ''));
  return [{ outcome }];
}

function printTally(records, key) {
  const rows = {};
  for (const record of [...records].sort((a, b) => a[key].localeCompare(b[key]))) {
    rows[record[key]] ??= { ...Object.fromEntries(OUTCOMES.map((outcome) => [outcome, 0])), seconds: 0 };
    rows[record[key]][record.outcome]++;
    rows[record[key]].seconds += record.seconds;
  }
  for (const row of Object.values(rows)) row.seconds = Number(row.seconds.toFixed(1));
  console.table(rows);
}

function printSummary(records) {
  printTally(records, 'family');
  printTally(records, 'method');
  const ratios = Float64Array.from(records.flatMap(({ looseness = [] }) => looseness)).sort();
  const at = (share) => ratios[Math.floor(share * (ratios.length - 1))].toPrecision(2);
  if (ratios.length > 0)
    console.log(
      `errors over the true error or one roundoff: median ${at(0.5)}, 99% under ${at(0.99)}, largest ${at(1)}`,
    );
  const totals = OUTCOMES.map((name) => `${records.filter(({ outcome }) => outcome === name).length} ${name}`);
  console.log(`${records.length} pencils: ${totals.join(', ')}`);
}

async function runMany() {
  const [records, listed] = [[], {}];
  for (let seed = firstSeed; records.length < count; seed++) {
    const one = families.includes(familyOf(seed)) && hardCase(seed, flags);
    if (!one) continue;
    const began = performance.now();
    const { outcome, fault, looseness } = await ask(one);
    const { family, method } = one;
    records.push({ family, method, outcome, looseness, seconds: (performance.now() - began) / 1000 });
    if (outcome === 'right' || (outcome === 'refused' && !MUST_ANSWER.includes(method))) continue;
    listed[outcome] = (listed[outcome] ?? 0) + 1;
    if (listed[outcome] <= flags.list) console.log(`${outcome}: ${describeCase(one)}\n    ${fault}`);
  }
  printSummary(records);
  return records;
}

const records = flags.seed === undefined ? await runMany() : await showOne(Number(flags.seed));
process.exitCode = records.some(({ outcome }) => FAILURES.includes(outcome)) ? 1 : 0;
