export function formatTable(rows: readonly (readonly string[])[]): string {
  const widths: number[] = [];
  for (const row of rows) {
    for (let j = 0; j < row.length - 1; j++) widths[j] = Math.max(widths[j] ?? 0, row[j].length);
  }
  return rows
    .map((row) => row.map((cell, j) => (j + 1 < row.length ? cell.padEnd(widths[j] + 2) : cell)).join(''))
    .join('\n');
}

/** A table with columns of its own, as rows of a report. */
export function listing(heading: string[], rows: string[][]): string[][] {
  return rows.length > 0 ? [[formatTable([heading, ...rows])], []] : [];
}

const BAR_WIDTH = 40;

export function bar(share: number): string {
  const eighths = Math.round(8 * BAR_WIDTH * share);
  return '█'.repeat(eighths >> 3) + ' ▏▎▍▌▋▊▉'[eighths % 8].trim();
}
