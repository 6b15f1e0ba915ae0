// Changes to a pencil that a solver must see through: units, the size and phase of each basis function, and their order.
import { range } from '../models.mjs';
import { Hermitian, U } from './hermitian.mjs';

const POWERS_OF_I = [
  [1, 0],
  [0, 1],
  [-1, 0],
  [0, -1],
];
/** The roundoffs that a complex congruence and a change of units can put into an entry. */
const ROUNDINGS = 8;

function shuffled(draw, n) {
  const order = range(n);
  for (let i = 1; i < n; i++) {
    const j = draw.integer(0, i);
    [order[i], order[j]] = [order[j], order[i]];
  }
  return order;
}

/** Half the time every factor is a power of 2 or of i, so that no entry is rounded and the oracle stays sharp. */
export function disguised(draw, model, { complex, alwaysSpread = false }) {
  const { n } = model.H;
  const isExact = model.isFragile || draw.chance(0.5);
  const factor = (span) => {
    const size = draw.logarithmic(1 / span, span);
    return isExact ? 2 ** Math.round(Math.log2(size)) : size;
  };
  const phase = (angle = draw.between(-3, 3)) =>
    isExact ? draw.pick(POWERS_OF_I) : [Math.cos(angle), Math.sin(angle)];
  const isSpread = alwaysSpread || draw.chance(0.4);
  const d = range(n, () => {
    const size = isSpread ? factor(1e8) : 1;
    return (complex ? phase() : [1, 0]).map((part) => size * part);
  });
  const [sign, unitOfH, unitOfS] = [
    draw.chance(0.2) ? -1 : 1,
    ...range(2, () => (draw.chance(0.25) ? factor(1e18) : 1)),
  ];
  const order = draw.chance(0.5) ? shuffled(draw, n) : range(n);
  const changed = (matrix, unit) =>
    matrix
      .congruent(d)
      .times(unit)
      .flatMap(([i, j, re, im]) => [[order[i], order[j], re, im]]);
  const S = model.S ?? (isSpread || unitOfS !== 1 ? Hermitian.identity(n) : undefined);
  const isRounded = !isExact && (complex || isSpread || unitOfH !== 1 || unitOfS !== 1);
  const unit = unitOfH / unitOfS;
  const levels = model.levels.map(({ value, uncertainty, scale }) => ({
    value: sign * unit * value + 0,
    uncertainty: unit * (uncertainty + (isRounded ? ROUNDINGS * U * scale : 0)),
    scale: unit * scale,
  }));
  const notes = [
    isSpread && 'D over 1e±8',
    sign * unitOfH !== 1 && `H × ${(sign * unitOfH).toPrecision(2)}`,
    unitOfS !== 1 && `S × ${unitOfS.toPrecision(2)}`,
    isRounded && 'rounded',
  ];
  return {
    H: changed(model.H, sign * unitOfH),
    S: S && changed(S, unitOfS),
    levels: levels.sort((a, b) => a.value - b.value),
    notes: notes.filter(Boolean),
  };
}
