// Asks the library a hard case, and judges what comes back.
import { setImmediate as nextTurn } from 'node:timers/promises';
import { countEigenvalues, eigenpairs, ResolventError } from 'resolvent';
import { pencilOf, U } from './hermitian.mjs';
import { accuracyOf, rightAnswers } from './selections.mjs';

/** These may not refuse a case. */
export const MUST_ANSWER = ['auto', 'shift-invert', 'count'];

/** What is wrong with a result, as an answer for these levels; the gravest fault first. */
export function faultOf({ values, errors, method }, levels) {
  const isIterative = !['dense', 'shift-invert'].includes(method);
  if (values.length !== levels.length) return `number: ${values.length} values, not ${levels.length}`;
  const miss = (k) => Math.abs(values[k] - levels[k].value) - levels[k].uncertainty;
  const first = (isSound) => levels.findIndex((level, k) => !isSound(k, level));
  const shown = (k) => `value ${k} is ${values[k]} for ${levels[k].value}, with the bound ${errors?.[k]}`;
  const accurate = (k) => `${shown(k)}; accurate is ${accuracyOf(levels[k]).toExponential(1)}`;
  const inaccurate = first((k, level) => miss(k) <= accuracyOf(level));
  if (inaccurate >= 0) return `inaccurate: ${accurate(inaccurate)}`;
  if (first((k) => k === 0 || values[k - 1] <= values[k]) >= 0) return 'order: the values do not ascend';
  if (!(errors instanceof Float64Array) || errors.length !== values.length) return 'no bounds: `errors` is missing';
  const unbounded = first((k) => errors[k] >= 0 && miss(k) <= errors[k]);
  if (unbounded >= 0) return `false bound: ${shown(unbounded)}`;
  // Where no gap is known, as without a count or in a level that the selection cuts, the bound is the residual itself.
  const allowed = (level) => 2 * accuracyOf(level) + (isIterative ? 1e-8 * level.scale : 0) + 1e-100;
  const vacuous = first((k, level) => errors[k] <= allowed(level));
  return vacuous >= 0 ? `vacuous bound: ${accurate(vacuous)}` : undefined;
}

/** Each bound over what cannot be helped: the value's error, the oracle's, or one roundoff at the level's scale. */
function loosenessOf({ values, errors }, levels) {
  const least = ({ value, uncertainty, scale }, k) => Math.max(Math.abs(values[k] - value), uncertainty, U * scale);
  return levels.map((level, k) => errors[k] / least(level, k)).filter(Number.isFinite);
}

function judged(result, answers) {
  if (typeof result === 'number') {
    const [expected] = answers;
    return { expected, fault: result === expected.length ? undefined : `number: ${result}, not ${expected.length}` };
  }
  const distance = (levels) => levels.reduce((sum, { value }, k) => sum + Math.abs(result.values[k] - value), 0);
  const right = answers.find((levels) => faultOf(result, levels) === undefined);
  if (right) return { expected: right, looseness: loosenessOf(result, right) };
  const expected = answers.reduce((best, levels) => (distance(levels) < distance(best) ? levels : best));
  return { expected, fault: faultOf(result, expected) };
}

/**
 * `outcome` is 'right', 'loosely bounded' (right, with a true bound that says too little), 'refused', 'wrong with a
 * warning', 'wrong in silence', 'hung' (the signal fired) or 'crashed'.
 */
export async function verdictOn(hardCase, options = {}) {
  const { method, selection, levels } = hardCase;
  const [answers, warnings] = [rightAnswers(levels, selection), []];
  const listen = (warning) => warning.name === 'ResolventWarning' && warnings.push(warning.message);
  process.on('warning', listen);
  try {
    const pencil = pencilOf(hardCase);
    const call =
      method === 'count'
        ? countEigenvalues(pencil, { ...selection, ...options })
        : eigenpairs(pencil, { ...selection, ...options, method });
    // Warnings are delivered on a later turn of the event loop.
    const result = await call.finally(nextTurn);
    const verdict = judged(result, answers);
    const wrong = verdict.fault?.startsWith('vacuous')
      ? 'loosely bounded'
      : warnings.length > 0
        ? 'wrong with a warning'
        : 'wrong in silence';
    return { ...verdict, outcome: verdict.fault ? wrong : 'right', result, warnings };
  } catch (error) {
    const isRefusal = error instanceof ResolventError && error.code !== 'INTERNAL';
    const outcome = options.signal?.aborted ? 'hung' : isRefusal ? 'refused' : 'crashed';
    return { outcome, fault: `${error.code ?? error.name}: ${error.message}`, error, expected: answers[0], warnings };
  } finally {
    process.off('warning', listen);
  }
}
