// A hard case from a seed: a pencil, its exact levels, a selection, and the method to ask.
import { methodsFor } from '../eigen.mjs';
import { disguised } from './disguise.mjs';
import { draws } from './draws.mjs';
import { FAMILIES } from './families.mjs';
import { U } from './hermitian.mjs';
import { someRange, someSelection } from './selections.mjs';

const NAMES = Object.keys(FAMILIES);

export const familyOf = (seed) => NAMES[seed % NAMES.length];

/** Levels that rounding could exchange share the larger scale and uncertainty, since they are compared by index. */
function blurred(levels) {
  return levels.map((own) => {
    let { scale, uncertainty } = own;
    for (const other of levels) {
      const distance = Math.abs(other.value - own.value);
      if (distance <= 16 * U * other.scale) scale = Math.max(scale, other.scale);
      if (distance <= other.uncertainty + own.uncertainty) uncertainty = Math.max(uncertainty, other.uncertainty);
    }
    return { value: own.value, uncertainty, scale };
  });
}

/** The method 'count' stands for `countEigenvalues`. A given `method` replaces the seed's own, and gives undefined if it does not apply. */
export function hardCase(seed, { method } = {}) {
  const [draw, family] = [draws(seed), familyOf(seed)];
  const complex = draw.chance(0.4);
  const model = disguised(draw, FAMILIES[family](draw, complex), { complex, alwaysSpread: family === 'scaled' });
  const levels = blurred(model.levels);
  const [range, selection] = [someRange(draw, levels), someSelection(draw, levels)];
  const methods = [...methodsFor(selection), ...(range ? ['count'] : [])];
  const asked = method ?? draw.pick([...methods, 'auto', 'auto', 'shift-invert', range ? 'count' : 'auto']);
  if (!methods.includes(asked)) return undefined;
  return { ...model, levels, seed, family, method: asked, selection: asked === 'count' ? range : selection };
}

export function describeCase({ seed, family, H, S, notes, selection, method }) {
  const traits = [`n = ${H.n}`, H.isComplex || S?.isComplex ? 'complex' : 'real', ...(S ? ['with S'] : []), ...notes];
  return `seed ${seed}: ${family} (${traits.join(', ')}), ${method} ${JSON.stringify(selection)}`;
}
