// The picture of a band structure.
import type { BandsResult } from '../../periodic/bands/bands';
import { chartSvg, type Line, type Series, type Tick } from './chart';

type Bands = Pick<BandsResult, 'values' | 'firstBand' | 'distances' | 'corners'>;

export interface BandView {
  /** Becomes the zero of energy. */
  readonly fermiLevel?: number;
  /** From that zero. */
  readonly range?: readonly [number, number];
}

/** In eV around the Fermi level: the valence bands of most solids, and the empty ones that a local basis gets right. */
const [DEEPEST, HIGHEST] = [-15, 10];

const symbolOf = (label: string): string => (/^(G|\\?gamma)$/i.test(label) ? 'Γ' : label);

/** Corners at one place, as the two ends of a jump are, share a tick. */
function ticksOf(corners: NonNullable<Bands['corners']>, x: ArrayLike<number>): Tick[] {
  const labels = new Map<number, Set<string>>();
  for (const { label, index } of corners)
    labels.set(x[index], (labels.get(x[index]) ?? new Set<string>()).add(symbolOf(label)));
  return [...labels].map(([at, own]) => ({ at, label: [...own].filter(Boolean).join('|') }));
}

/** A line joins the values with one index among all bands, and breaks at a jump and where the band leaves the window. */
function linesOf(
  values: readonly Float64Array[],
  first: readonly number[],
  x: ArrayLike<number>,
  zero: number,
): Line[] {
  const lines = new Map<number, { x: number[]; y: number[]; last: number }>();
  for (const [p, own] of values.entries()) {
    for (const [j, value] of own.entries()) {
      const line = lines.get(first[p] + j) ?? { x: [], y: [], last: p - 1 };
      if (line.last < p - 1 || x[p] === x[p - 1]) {
        line.x.push(x[p]);
        line.y.push(NaN);
      }
      line.x.push(x[p]);
      line.y.push(value - zero);
      lines.set(first[p] + j, Object.assign(line, { last: p }));
    }
  }
  return [...lines.values()];
}

function rangeOf(values: readonly Float64Array[], fermiLevel: number | undefined): [number, number] {
  const shifted = values.flatMap((own) => Array.from(own, (value) => value - (fermiLevel ?? 0)));
  const near = shifted.filter((value) => value >= DEEPEST && value <= HIGHEST);
  const shown = fermiLevel === undefined || near.length === 0 ? shifted : [...near, 0];
  if (shown.length === 0) return [-1, 1];
  const [low, high] = [shown.reduce((a, b) => Math.min(a, b)), shown.reduce((a, b) => Math.max(a, b))];
  return [low - 0.03 * (high - low), high + 0.03 * (high - low)];
}

export function bandSvg({ values, firstBand, distances, corners }: Bands, view: BandView): string {
  const { fermiLevel, range = rangeOf(values.flat(), fermiLevel) } = view;
  const x = distances ?? values[0].map((_, p) => p);
  const ends = [x[0], x[x.length - 1]] as const;
  const isSeen = ({ y }: Line): boolean =>
    Array.from(y).some((value) => value >= range[0]) && Array.from(y).some((value) => value <= range[1]);
  const series: Series[] = values.map((own, spin) => ({
    label: values.length > 1 ? ['spin up', 'spin down'][spin] : undefined,
    lines: linesOf(own, firstBand[spin], x, fermiLevel ?? 0).filter(isSeen),
  }));
  const level: Series = { colour: '#555555', dashed: true, lines: [{ x: ends, y: [0, 0] }] };
  return chartSvg({
    x: { label: corners ? 'Wave vector' : 'k-point', range: ends, ticks: corners && ticksOf(corners, x) },
    y: { label: fermiLevel === undefined ? 'Energy (eV)' : 'Energy − Fermi level (eV)', range },
    series: fermiLevel === undefined ? series : [level, ...series],
  });
}
