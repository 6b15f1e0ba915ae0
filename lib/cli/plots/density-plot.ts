// The picture of a density of states.
import { type Axis, chartSvg, type Line, type Series } from './chart';

export interface DensityCurves {
  readonly energies: Float64Array;
  readonly density: Float64Array;
  /** Drawn as a band around the total. */
  readonly errorBars?: Float64Array;
  /** If given, the total is a histogram, with the energies at the middles of its bins. */
  readonly binWidth?: number;
  readonly groups?: readonly { readonly label: string; readonly density: Float64Array }[];
  /** Drawn as a dashed line. */
  readonly fermiLevel?: number;
  /** Of energy. */
  readonly unit?: string;
}

/** Groups that stay below this share of the total's peak would not show beside it, and get a panel of their own. */
const FAINT = 0.2;

const extent = (lines: readonly ArrayLike<number>[]): [number, number] => {
  const values = lines.flatMap((line) => Array.from(line));
  return [values.reduce((a, b) => Math.min(a, b)), values.reduce((a, b) => Math.max(a, b))];
};

export function densitySvg({
  energies,
  density,
  errorBars,
  binWidth,
  groups = [],
  fermiLevel,
  unit,
}: DensityCurves): string {
  const order = Array.from(energies.keys()).sort((j, k) => energies[j] - energies[k]);
  const curve = (values: Float64Array): { x: number[]; y: number[] } => ({
    x: order.flatMap((k) => (binWidth ? [energies[k] - binWidth / 2, energies[k] + binWidth / 2] : [energies[k]])),
    y: order.flatMap((k) => (binWidth ? [values[k], values[k]] : [values[k]])),
  });
  const between = (lower: Float64Array, upper: Float64Array): Line => {
    const [there, back] = [curve(upper), curve(lower)];
    return { x: [...there.x, ...back.x.reverse()], y: [...there.y, ...back.y.reverse()] };
  };
  const [lower, upper] = [-1, 1].map((side) => density.map((value, k) => value + side * (errorBars?.[k] ?? 0)));
  const total: Series = {
    label: errorBars ? 'total ± standard error' : groups.length > 0 ? 'total' : undefined,
    colour: '#222222',
    lines: [curve(density)],
    shaded: [between(errorBars ? lower : density.map(() => 0), upper)],
  };
  const parts = groups.map((group) => ({ label: group.label, lines: [curve(group.density)] }));
  const axisFor = (name: string, lines: readonly Float64Array[]): Axis => {
    const [least, most] = extent(lines);
    // A Mulliken weight can be negative.
    const range = [least < -1e-3 * most ? 1.06 * least : 0, most > 0 ? 1.06 * most : 1] as const;
    return { label: `${name} (states / ${unit ?? 'unit of H'})`, range };
  };
  const x = { label: `Energy (${unit ?? 'units of H'})`, range: extent([curve(density).x]) };
  const projected = groups.map((group) => group.density);
  const panel = (y: Axis, series: readonly Series[], label?: string): { y: Axis; series: readonly Series[] } => {
    if (!(fermiLevel !== undefined && x.range[0] < fermiLevel && fermiLevel < x.range[1])) return { y, series };
    return {
      y,
      series: [
        ...series,
        { label, colour: '#777777', dashed: true, lines: [{ x: [fermiLevel, fermiLevel], y: y.range }] },
      ],
    };
  };
  if (groups.length === 0 || extent(projected)[1] >= FAINT * extent([density])[1])
    return chartSvg({
      x,
      ...panel(axisFor('Density of states', [upper, ...projected]), [total, ...parts], 'Fermi level'),
    });
  const below = panel(axisFor('Projected', projected), parts);
  return chartSvg({ x, ...panel(axisFor('Total', [upper]), [total], 'Fermi level'), below });
}
