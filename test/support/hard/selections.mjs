// Random selections of eigenvalues whose right answer is beyond dispute.
import { U } from './hermitian.mjs';

/** Well inside the distance at which the library takes a value to be on an end. */
const isOn = (end, { value, uncertainty, scale }) =>
  Math.abs(value - end) + uncertainty <= 1e-13 * Math.abs(end) + 20 * U * scale;
/** Well outside it. */
const isClear = (end, { value, uncertainty, scale }) =>
  Math.abs(value - end) > 1e-8 * Math.abs(end) + 2000 * U * scale + 2 * uncertainty;

/** A point in the gap under level k: in its middle, or near either side. Beyond the spectrum for k = 0 or all. */
function inGap(draw, levels, k) {
  const [below, above] = [levels[k - 1], levels[k]];
  if (below && above) {
    const step = (above.value - below.value) * draw.pick([0.5, draw.between(0, 1), draw.logarithmic(1e-6, 1)]);
    return draw.chance(0.5) ? below.value + step : above.value - step;
  }
  const { value, scale } = below ?? above;
  return value + (below ? 1 : -1) * (scale || 1) * draw.logarithmic(1e-6, 1e3);
}

/** Often an end of the spectrum or the level nearest 0, where the hard ones are. */
function someIndex(draw, levels) {
  const sizes = levels.map(({ value }) => Math.abs(value));
  const anywhere = draw.integer(0, levels.length - 1);
  return draw.pick([0, levels.length - 1, sizes.indexOf(Math.min(...sizes)), anywhere, anywhere]);
}

const someCount = (draw, levels) =>
  draw.integer(1, Math.min(levels.length, draw.chance(0.15) && levels.length <= 120 ? levels.length : 12));

/** `interval` or `below`, with each end on a level or clear of all. Undefined where rounding blurs every end tried. */
export function someRange(draw, levels) {
  for (let attempt = 0; attempt < 40; attempt++) {
    const first = someIndex(draw, levels);
    const last = Math.min(levels.length - 1, first + someCount(draw, levels) - 1);
    const low = draw.chance(0.4) ? levels[first].value : inGap(draw, levels, first);
    const high = draw.chance(0.4) ? levels[last].value : inGap(draw, levels, last + 1);
    const ends = draw.pick([
      [low, high],
      [low, high],
      [low, high],
      [high],
      [high],
      [low, low],
      [low, inGap(draw, levels, first)],
    ]);
    if (!ends.every((end) => levels.every((level) => isOn(end, level) || isClear(end, level)))) continue;
    return ends.length === 1 ? { below: high } : { interval: ends.sort((a, b) => a - b) };
  }
  return undefined;
}

function someTarget(draw, levels) {
  const k = someIndex(draw, levels);
  const far = draw.sign() * 1e20 * (levels[k].scale || 1);
  return draw.pick([levels[k].value, inGap(draw, levels, k), inGap(draw, levels, k + 1), 0, far]);
}

export function someSelection(draw, levels) {
  const [kind, count] = [draw.pick(['lowest', 'highest', 'near', 'range', 'range']), someCount(draw, levels)];
  if (kind === 'near') return { near: someTarget(draw, levels), count };
  return kind === 'range' ? (someRange(draw, levels) ?? { lowest: count }) : { [kind]: count };
}

/** The distance from a level within which a computed value is accurate: ten times the default tolerance, and rounding. */
export const accuracyOf = ({ value, scale }) => 1e-9 * Math.abs(value) + 500 * U * scale;

/** Each run of levels that answers the selection. Only ties under `near` give more than one. */
export function rightAnswers(levels, { lowest, highest, near, count, below, interval = [-Infinity, below] }) {
  if (lowest !== undefined) return [levels.slice(0, lowest)];
  if (highest !== undefined) return [levels.slice(-highest)];
  if (near === undefined) {
    const isPast = (end, level, side) =>
      side * (level.value - end) > 0 && (!Number.isFinite(end) || isClear(end, level));
    return [levels.filter((level) => !isPast(interval[0], level, -1) && !isPast(interval[1], level, 1))];
  }
  // Compared with the midpoint, since the distances to a far target all round to one number.
  const isNearer = (a, b, side) =>
    a && b && side * (near - (a.value + b.value) / 2) > accuracyOf(a) + accuracyOf(b) + a.uncertainty + b.uncertainty;
  const runs = [];
  for (let first = 0; first + count <= levels.length; first++) {
    const next = first + count;
    if (!isNearer(levels[first - 1], levels[next - 1], -1) && !isNearer(levels[next], levels[first], 1))
      runs.push(levels.slice(first, next));
  }
  return runs;
}
