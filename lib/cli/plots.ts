const BAR_WIDTH = 40;
const PLOT = { left: 70, top: 20, width: 600, height: 300 };

export function bar(share: number): string {
  const eighths = Math.round(8 * BAR_WIDTH * share);
  return '█'.repeat(eighths >> 3) + ' ▏▎▍▌▋▊▉'[eighths % 8].trim();
}

/** Round values between two ends. */
function ticks(from: number, to: number): number[] {
  const power = 10 ** Math.floor(Math.log10((to - from) / 4));
  const step = power * ([5, 2].find((factor) => 4 * factor * power <= to - from) ?? 1);
  const first = Math.ceil(from / step);
  return Array.from({ length: Math.min(12, Math.floor(to / step) - first + 1) }, (_, k) =>
    Number(((first + k) * step).toPrecision(12)),
  );
}

export function histogramSvg(density: Float64Array, [low, high]: readonly number[], peak: number): string {
  const { left, top, width, height } = PLOT;
  const x = (share: number): string => (left + width * share).toFixed(1);
  const y = (value: number): string => (top + height * (1 - value / peak)).toFixed(1);
  const steps = Array.from(density, (value, k) => `V${y(value)}H${x((k + 1) / density.length)}`).join('');
  const text = (at: string, label: string | number, anchor = 'middle'): string =>
    `<text ${at} text-anchor="${anchor}">${label}</text>`;
  return [
    '<svg xmlns="http://www.w3.org/2000/svg" viewBox="0 0 700 370" font-family="sans-serif" font-size="13">',
    '<rect width="700" height="370" fill="#fff"/>',
    `<path d="M${x(0)},${y(0)}${steps}V${y(0)}Z" fill="#9ecae1" stroke="#2166ac"/>`,
    `<path d="M${x(0)},${y(peak)}V${y(0)}H${x(1)}" fill="none" stroke="#000"/>`,
    ...ticks(low, high).map((tick) => text(`x="${x((tick - low) / (high - low))}" y="${top + height + 18}"`, tick)),
    ...ticks(0, peak).map((tick) => text(`x="${left - 6}" y="${y(tick)}" dy="4"`, tick, 'end')),
    text(`x="${x(0.5)}" y="362"`, 'energy'),
    text(`transform="translate(14,${top + height / 2}) rotate(-90)"`, 'states for each unit of energy'),
    '</svg>\n',
  ].join('\n');
}
