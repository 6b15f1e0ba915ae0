// Random crystals, their Bloch sums by the definition, and their files as SIESTA, ABACUS and Wannier90 lay them out.
import { random, range } from '../support/models.mjs';

export const [RYDBERG, BOHR] = [13.605693122994, 0.529177210903];
/** In bohr, and the two atoms in it. The second lies outside. */
export const CELL = [5, 0.5, 0, 0, 6, 1, 0.25, 0, 7];
const ATOMS = [0.3, 0.1, 0.2, 6.5, 3, 2];
/** R = 0, then pairs of opposites. */
export const OFFSETS = [
  [0, 0, 0],
  [1, 0, 0],
  [-1, 0, 0],
  [2, -1, 1],
  [-2, 1, -1],
];

const table = (n, entry) => range(n).map((i) => range(n).map((j) => entry(i, j)));

/** For each of OFFSETS, rows of [re, im], in multiples of 1/64 so that every format holds them exactly. */
export function randomBlocks(n, seed, { complex = false, diagonal = 0 } = {}) {
  const next = random(seed);
  const part = () => (Math.round(16 * next()) || 17) / 64;
  const drawn = OFFSETS.map(() => table(n, () => [part(), complex ? part() : 0]));
  const adjoint = (block) => table(n, (i, j) => [block[j][i][0], 0 - block[j][i][1]]);
  const home = table(n, (i, j) => (i === j ? [diagonal + part(), 0] : (i < j ? drawn[0] : adjoint(drawn[0]))[i][j]));
  return [home, drawn[1], adjoint(drawn[1]), drawn[3], adjoint(drawn[3])];
}

export const randomOverlap = (n, seed) => randomBlocks(n, seed, { diagonal: 2 * n });

export const withSpin = (blocks) =>
  blocks.map((block) => table(2 * block.length, (i, j) => (i % 2 === j % 2 ? block[i >> 1][j >> 1] : [0, 0])));

export function blochSum(blocks, k, unit = 1, offsets = OFFSETS) {
  const angles = offsets.map((R) => 2 * Math.PI * (k[0] * R[0] + k[1] * R[1] + k[2] * R[2]));
  const add =
    (i, j) =>
    ([re, im], angle, r) => {
      const [[x, y], c, s] = [blocks[r][i][j], unit * Math.cos(angle), unit * Math.sin(angle)];
      return [re + x * c - y * s, im + x * s + y * c];
    };
  return table(blocks[0].length, (i, j) => angles.reduce(add(i, j), [0, 0]));
}

/** Each record is a list of [type, numbers], with the types of a Buffer's methods. */
export function fortran(records, order = 'LE') {
  const encode = ([type, numbers]) => {
    const width = type === 'Double' ? 8 : 4;
    const bytes = Buffer.alloc(width * numbers.length);
    for (const [k, number] of numbers.entries()) bytes[`write${type}${order}`](number, width * k);
    return bytes;
  };
  const framed = (record) => {
    const body = Buffer.concat(record.map(encode));
    return [encode(['Int32', [body.length]]), body, encode(['Int32', [body.length]])];
  };
  return Buffer.concat(records.flatMap(framed));
}

const ints = (...numbers) => [['Int32', numbers.flat()]];
const doubles = (...numbers) => [['Double', numbers.flat()]];

/** The components of an entry, as functions of (r, i, j). A spinor's are read off the column, ⟨j, R|H|i, 0⟩. */
function componentsOf(spins, count) {
  if (count <= 2) return spins.map((blocks) => (r, i, j) => blocks[r][i][j][0]);
  const column =
    (a, b, part, sign = 1) =>
    (r, i, j) =>
      sign * spins[0][r === 0 ? 0 : r + (r % 2 ? 1 : -1)][2 * j + a][2 * i + b][part];
  const all = [
    column(0, 0, 0),
    column(1, 1, 0),
    column(0, 1, 0),
    column(0, 1, 1, -1),
    column(0, 0, 1),
    column(1, 1, 1),
    column(1, 0, 0),
    column(1, 0, 1),
  ];
  return all.slice(0, count);
}

/** A list of records. `kind` is 'TSHS', or the version of an HSX. `h` has blocks for each spin, or one set of spinors. */
export function siesta(kind, h, s, { components = h.length, single = kind === 0, gamma = false } = {}) {
  const [n, images] = [s[0].length, gamma ? 1 : OFFSETS.length];
  // Descending, since the indices need not be sorted.
  const entries = range(images * n).reverse();
  const perOrbital = (type, value) =>
    range(n).map((i) => [[type, entries.flatMap((c) => value(Math.floor(c / n), i, c % n))]]);
  const type = single ? 'Float' : 'Double';
  const pattern = [ints(range(n).map(() => entries.length)), ...perOrbital('Int32', (r, _, j) => r * n + j + 1)];
  const H = componentsOf(h, components).flatMap((component) => perOrbital(type, component));
  const S = perOrbital(type, (r, i, j) => s[r][i][j][0]);
  const [offsets, total, filling] = [OFFSETS.slice(0, images).flat(), n * entries.length, [-0.25, 3, 0.002]];
  const grid = [...ints(4, 0, 0, 0, 3, 0, 0, 0, 1), ...doubles(0.5, 0, 0)];
  const names = [...ints(1, 2, 3, 4, 5), ...doubles(4), ...ints(1)];
  if (kind === 'TSHS') {
    const header = [ints(1), ints(2, n, n * images, components, total), ints(images, 1, 1), doubles(CELL, ATOMS)];
    const run = [ints(gamma ? -1 : 0, 0, 0), grid, doubles(filling), ints(0, 0), ints(0, 1, n)];
    return [...header, ...run, ...pattern, ...S, ...H, ...(gamma ? [] : [ints(offsets)])];
  }
  if (kind > 0) {
    const header = [ints(kind), ints(single ? 0 : -1), ints(2, n, components, 1, images, 1, 1), doubles(CELL, filling)];
    const structure = [...ints(offsets), ...doubles(ATOMS), ...ints(1, 1, 1, n)];
    return [...header, structure, names, ints(2, 0, 1), ...(kind === 2 ? [grid] : []), ...pattern, ...H, ...S];
  }
  const place = (i, axis) => ATOMS[3 * Math.min(i, 1) + axis];
  const vector = (r, i, j) =>
    range(3).map((axis) =>
      OFFSETS[r].reduce((sum, cells, a) => sum + cells * CELL[3 * a + axis], place(j, axis) - place(i, axis)),
    );
  const header = [ints(n, n * images, components, total), ints(gamma ? 1 : 0), ...(gamma ? [] : [ints(entries)])];
  const species = [
    ints(1),
    names,
    ints(2, 0, 1),
    ints(2),
    ints(1, 1),
    ints(range(n).flatMap((i) => [Math.min(i, 1) + 1, 1])),
  ];
  return [...header, ...pattern, ...H, ...S, doubles(filling.slice(1)), ...perOrbital('Float', vector), ...species];
}

const abacusValue =
  (complex) =>
  ([re, im]) =>
    complex ? `(${re.toExponential(8)},${im.toExponential(8)})` : re.toExponential(8);

/** With an empty block second. `spin` is [this one, all], from 1. */
export function csr(label, blocks, { complex = false, commented = false, step = 0, spin = [1, 1], scale = 2 } = {}) {
  const n = blocks[0].length;
  const array = (name, items) =>
    commented
      ? [
          ` # CSR ${name}`,
          ...range(Math.ceil(items.length / 3)).map((k) => ` ${items.slice(3 * k, 3 * k + 3).join(' ')}`),
        ]
      : [` ${items.join(' ')}`];
  const lines = ([R, block]) => {
    const rows = block.map((row) => range(n).filter((j) => row[j].some((part) => part !== 0)));
    const values = rows.flatMap((columns, i) => columns.map((j) => abacusValue(complex)(block[i][j])));
    const starts = range(n + 1).map((i) => rows.slice(0, i).flat().length);
    const arrays = [
      ...array('values', values),
      ...array('column indices', rows.flat()),
      ...array('row pointers', starts),
    ];
    return [`${R.join(' ')} ${values.length}`, ...(values.length > 0 || commented ? arrays : [])];
  };
  const [home, ...others] = blocks.map((block, r) => [OFFSETS[r], block]);
  const all = [[[0, 0, 7], table(n, () => [0, 0])], home, ...others];
  const plain = [
    `STEP: ${step}`,
    `Matrix Dimension of ${label}(R): ${n}`,
    `Matrix number of ${label}(R): ${all.length}`,
  ];
  const header = [
    ` --- Ionic Step ${step + 1} ---\n # print ${label} matrix in real space ${label}(R)`,
    ` ${spin[1]} # number of spin directions\n ${spin[0]} # spin index\n ${n} # number of localized basis\n ${all.length} # number of R\n`,
    ` user_defined_lattice\n ${scale}\n 1 0 0\n 0 2 0\n 0 0.5 3\n Ga As\n 1 1\n Direct\n 0 0 0\n 0.25 0.25 0.25\n`,
    ' #---------#\n # CSR Format #\n #---------#\n',
  ];
  return `${[...(commented ? header : plain), ...all.flatMap(lines)].join('\n')}\n`;
}

export function triangle(matrix, { complex = false, titles = false } = {}) {
  const n = matrix.length;
  const rows = matrix.map(
    (row, i) => `${titles ? `Row ${i + 1}\n` : ''} ${row.slice(i).map(abacusValue(complex)).join(' ')}\n`,
  );
  return (titles ? `#------\n# ionic step 1\n# rows ${n}\n# columns ${n}\n#------\n` : n) + rows.join('');
}

const columns = (...numbers) =>
  `${numbers
    .flat()
    .map((number) => String(number).padStart(5))
    .join('')}`;
const pairs = (n) => range(n * n).map((at) => [at % n, Math.floor(at / n)]);
const DEGENERACIES = [1, 2, 2, 1, 1];

export function wannier(kind, blocks) {
  const n = blocks[0].length;
  const entry = (r, [i, j], format) => blocks[r][i][j].map((part) => format(part * DEGENERACIES[r])).join('');
  const header = [`${n}`.padStart(12), `${OFFSETS.length}`.padStart(12), columns(DEGENERACIES)];
  const perBlock = (line) =>
    OFFSETS.flatMap((R, r) => [
      ...(kind === 'tb' ? ['', columns(R)] : []),
      ...pairs(n).map((pair) => columns(kind === 'tb' ? [] : R, pair[0] + 1, pair[1] + 1) + line(r, pair)),
    ]);
  const body = perBlock((r, pair) =>
    entry(r, pair, (x) => (kind === 'tb' ? x.toExponential(8).padStart(16) : x.toFixed(6).padStart(12))),
  );
  const cell = range(3).map((a) =>
    CELL.slice(3 * a, 3 * a + 3)
      .map((x) => x.toFixed(16).padStart(26))
      .join(''),
  );
  const lines =
    kind === 'tb'
      ? [...cell, ...header, ...body, ...perBlock(() => '  0.10000000E+00'.repeat(6))]
      : [...header, ...body];
  return ` written on 1Jan2024 at 12:00:00\n${lines.join('\n')}\n`;
}

/** Half of each entry at R = ±(1, 0, 0) moves to ∓(2, 0, 0). */
export function wsvec(n, flags = 'use_ws_distance=.true.') {
  const shifts = ([a, b]) => [[0, 0, 0], ...(b === 0 && a !== 0 ? [[-3 * a, 0, 0]] : [])];
  const entry = (R, [j, i]) => [
    columns(R, i + 1, j + 1),
    columns(shifts(R).length),
    ...shifts(R).map((T) => columns(T)),
  ];
  return `## written on 1Jan2024 with ${flags}\n${OFFSETS.flatMap((R) => pairs(n).flatMap((pair) => entry(R, pair))).join('\n')}\n`;
}
