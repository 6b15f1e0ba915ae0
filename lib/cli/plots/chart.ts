// Line charts as SVG, with axes, ticks and a legend.

export interface Tick {
  readonly at: number;
  readonly label: string;
}

export interface Axis {
  /** With the unit, as in "Energy (eV)". */
  readonly label: string;
  readonly range: readonly [number, number];
  /** Default: round numbers. Given ticks get a line across the chart, as the corners of a path in k do. */
  readonly ticks?: readonly Tick[];
}

/** A NaN breaks the line. */
export interface Line {
  readonly x: ArrayLike<number>;
  readonly y: ArrayLike<number>;
}

/** Lines of one colour, with one entry in the legend if they have a label. */
export interface Series {
  readonly label?: string;
  readonly lines: readonly Line[];
  /** Default: the next of the palette. */
  readonly colour?: string;
  readonly dashed?: boolean;
  /** Closed outlines, filled with a tint of the colour. */
  readonly shaded?: readonly Line[];
}

export interface Chart {
  readonly x: Axis;
  readonly y: Axis;
  /** The y axis of a second panel below the first, with its own series. */
  readonly below?: { readonly y: Axis; readonly series: readonly Series[] };
  readonly series: readonly Series[];
}

/** Okabe and Ito's, which stay apart for the colour-blind. Further series repeat them with dashes. */
const PALETTE = ['#0072b2', '#d55e00', '#009e73', '#cc79a7', '#e69f00', '#56b4e9', '#000000'];
const [LEFT, TOP, WIDTH, BOTTOM] = [84, 16, 560, 56];
const [HEIGHT_ALONE, HEIGHT_STACKED, PANEL_GAP] = [360, 230, 18];
const [FONT, TICK, LEGEND_ROW] = [15, 6, 21];
/** About the width of a character, as a share of the font's size. */
const CHARACTER = 0.58;

const escaped = (text: string): string => text.replace(/[<>&"]/g, (c) => `&#${c.charCodeAt(0)};`);
const rounded = (x: number): string => String(Math.round(100 * x) / 100);
const text = (at: string, label: string, anchor = 'middle'): string =>
  `<text ${at} text-anchor="${anchor}">${escaped(label)}</text>`;

/** Some five round values in a range, written alike, and the power of ten that was taken out of very large or small ones. */
function roundTicks([from, to]: Axis['range']): { ticks: Tick[]; power: number } {
  const decade = Math.floor(Math.log10((to - from) / 4));
  const step = 10 ** decade * ([5, 2].find((factor) => 4 * factor * 10 ** decade <= to - from) ?? 1);
  const size = Math.floor(Math.log10(Math.max(-from, to)));
  const power = size > 4 || size < -3 ? size : 0;
  const digits = Math.min(15, Math.max(0, power - decade));
  const first = Math.ceil(from / step - 1e-9);
  const ticks = Array.from({ length: Math.min(12, Math.floor(to / step + 1e-9) - first + 1) }, (_, k) => {
    const at = (first + k) * step;
    return { at, label: (at / 10 ** power).toFixed(digits).replace('-', '−') };
  });
  const crowded = ticks.length * Math.max(...ticks.map(({ label }) => label.length + 2)) * CHARACTER * FONT > WIDTH;
  return { ticks: ticks.filter((_, k) => !crowded || (first + k) % 2 === 0), power };
}

/** An axis laid between two coordinates of the picture. */
function layOut({ label, range: [from, to], ticks }: Axis, start: number, end: number) {
  const margin = to > from ? 0 : Math.abs(from) / 10 || 1;
  const [low, high] = [from - margin, to + margin];
  const round = roundTicks([low, high]);
  const exponent = [...String(round.power)].map((c) => (c === '-' ? '⁻' : '⁰¹²³⁴⁵⁶⁷⁸⁹'[Number(c)])).join('');
  return {
    label: ticks || round.power === 0 ? label : `${label} × 10${exponent}`,
    ticks: ticks ?? round.ticks,
    isRuled: ticks !== undefined,
    place: (value: number): string => rounded(start + ((end - start) * (value - low)) / (high - low)),
  };
}

type Scale = ReturnType<typeof layOut>;

function pathOf(lines: readonly Line[], x: Scale, y: Scale): string {
  // A line of one point shows as a dot.
  const pointOf = (line: Line, k: number): string => {
    const point = `${x.place(line.x[k])},${y.place(line.y[k])}`;
    return Number.isFinite(line.y[k - 1]) ? `L${point}` : `M${point}h0`;
  };
  return lines
    .flatMap((line) => Array.from(line.y, (value, k) => (Number.isFinite(value) ? pointOf(line, k) : '')))
    .join('');
}

/** The frame, the curves and the legend to their right. */
function panel(x: Scale, axis: Axis, series: readonly Series[], top: number, height: number): string[] {
  const [y, bottom, right] = [layOut(axis, top + height, top), top + height, LEFT + WIDTH];
  let next = 0;
  const styled = series.map((one) => {
    const index = one.colour === undefined ? next++ : 0;
    const colour = escaped(one.colour ?? PALETTE[index % PALETTE.length]);
    const dashes = one.dashed || index >= PALETTE.length ? ' stroke-dasharray="6 5"' : '';
    return { ...one, colour, stroke: `fill="none" stroke="${colour}" stroke-width="1.6"${dashes}` };
  });
  const rules = [
    ...(x.isRuled ? x.ticks.map(({ at }) => `M${x.place(at)},${top}V${bottom}`) : []),
    ...(y.isRuled ? y.ticks.map(({ at }) => `M${LEFT},${y.place(at)}H${right}`) : []),
  ];
  const marks = [
    ...x.ticks.map(({ at }) => `M${x.place(at)},${bottom}v${-TICK}M${x.place(at)},${top}v${TICK}`),
    ...y.ticks.map(({ at }) => `M${LEFT},${y.place(at)}h${TICK}M${right},${y.place(at)}h${-TICK}`),
  ];
  const box = `x="${LEFT}" y="${top}" width="${WIDTH}" height="${height}"`;
  const labelled = styled.filter(({ label }) => label !== undefined);
  const row = Math.min(LEGEND_ROW, height / labelled.length);
  return [
    `<clipPath id="panel${top}"><rect ${box}/></clipPath>`,
    `<g clip-path="url(#panel${top})" stroke-linejoin="round" stroke-linecap="round">`,
    ...(rules.length > 0 ? [`<path d="${rules.join('')}" stroke="#bbb"/>`] : []),
    ...styled.flatMap(({ shaded, colour }) =>
      shaded ? [`<path d="${pathOf(shaded, x, y)}" fill="${colour}" fill-opacity="0.22"/>`] : [],
    ),
    ...styled.map(({ lines, stroke }) => `<path d="${pathOf(lines, x, y)}" ${stroke}/>`),
    '</g>',
    `<rect ${box} fill="none" stroke="#000"/><path d="${marks.join('')}" stroke="#000"/>`,
    ...y.ticks.map(({ at, label }) => text(`x="${LEFT - 7}" y="${y.place(at)}" dy="5"`, label, 'end')),
    text(`transform="translate(19,${top + height / 2}) rotate(-90)"`, y.label),
    ...labelled.flatMap(({ label = '', stroke }, k) => {
      const [at, size] = [rounded(top + (k + 0.5) * row), rounded((FONT * row) / LEGEND_ROW)];
      return [
        `<path d="M${right + 14},${at}h26" ${stroke}/>`,
        text(`x="${right + 47}" y="${at}" dy="0.33em" font-size="${size}"`, label, 'start'),
      ];
    }),
  ];
}

export function chartSvg({ x: axis, y, series, below }: Chart): string {
  const x = layOut(axis, LEFT, LEFT + WIDTH);
  const each = below ? HEIGHT_STACKED : HEIGHT_ALONE;
  const bottom = TOP + each + (below ? PANEL_GAP + each : 0);
  const longest = Math.max(0, ...[...series, ...(below?.series ?? [])].map(({ label }) => label?.length ?? 0));
  const [width, height] = [
    LEFT + WIDTH + Math.ceil(longest > 0 ? 55 + longest * CHARACTER * FONT : 30),
    bottom + BOTTOM,
  ];
  return [
    `<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 ${width} ${height}" ` +
      `font-family="Helvetica, Arial, sans-serif" font-size="${FONT}">`,
    `<title>${escaped(`${y.label} against ${x.label}`)}</title>`,
    `<rect width="${width}" height="${height}" fill="#fff"/>`,
    ...panel(x, y, series, TOP, each),
    ...(below ? panel(x, below.y, below.series, bottom - each, each) : []),
    ...x.ticks.map(({ at, label }) => text(`x="${x.place(at)}" y="${bottom + 21}"`, label)),
    text(`x="${LEFT + WIDTH / 2}" y="${bottom + 46}"`, x.label),
    '</svg>\n',
  ].join('\n');
}
