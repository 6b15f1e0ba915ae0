// Small writers of each format, from its specification, for a matrix given as rows of [re, im].
import zlib from 'node:zlib';

const WRITERS = { i4: 'Int32', i8: 'BigInt64', u1: 'UInt8', u2: 'UInt16', f4: 'Float', f8: 'Double' };

/** `type` is as NumPy's: '<i4', '>f8' and so on. */
export function pack(type, values) {
  const [order, name, width] = [type[0] === '>' ? 'BE' : 'LE', type.slice(1), Number(type[2])];
  const bytes = Buffer.alloc(width * values.length);
  for (const [k, value] of values.entries()) {
    bytes[`write${WRITERS[name]}${width > 1 ? order : ''}`](name === 'i8' ? BigInt(value) : value, width * k);
  }
  return bytes;
}

const isComplex = (a) => a.flat().some(([, im]) => im !== 0);
const transpose = (a) => a[0].map((_, j) => a.map((row) => row[j]));
const parts = (entries, complex) => entries.flatMap(([re, im]) => (complex ? [re, im] : re));
export const lowerTriangle = (a) => a.map((row, i) => row.map((entry, j) => (j > i ? [0, 0] : entry)));

function compressRows(a, base = 0) {
  const lines = a.map((row) => row.flatMap((entry, j) => (entry.some((part) => part !== 0) ? { entry, j } : [])));
  const starts = [base];
  for (const { length } of lines) starts.push(starts.at(-1) + length);
  const entries = lines.flat().map(({ entry }) => entry);
  const indices = lines.flat().map(({ j }) => j + base);
  return { lines, starts, indices, entries, values: parts(entries, isComplex(a)), count: entries.length };
}

export function npy(descr, order, shape, bytes) {
  const text = `{'descr': '${descr}', 'fortran_order': ${order}, 'shape': ${shape}, }\n`;
  return Buffer.concat([
    Buffer.from('\x93NUMPY\x01\x00', 'latin1'),
    pack('<u2', [text.length]),
    Buffer.from(text),
    bytes,
  ]);
}

export function denseNpy(a) {
  return npy(
    isComplex(a) ? '<c16' : '<f8',
    'False',
    `(${a.length}, ${a[0].length})`,
    pack('<f8', parts(a.flat(), isComplex(a))),
  );
}

/** Without the 64-bit extension, which the library's own writer always uses. */
export function zip(members, { deflate = true } = {}) {
  const [locals, centrals] = [[], []];
  for (const [name, content] of Object.entries(members)) {
    const stored = deflate ? zlib.deflateRawSync(content) : content;
    const sizes = pack('<i4', [zlib.crc32(content) | 0, stored.length, content.length]);
    const shared = Buffer.concat([pack('<u2', [20, 0, deflate ? 8 : 0, 0, 33]), sizes, pack('<u2', [name.length, 0])]);
    const offset = pack('<i4', [Buffer.concat(locals).length]);
    centrals.push(Buffer.from('PK\x01\x02\x14\x00'), shared, Buffer.alloc(10), offset, Buffer.from(name));
    locals.push(Buffer.from('PK\x03\x04'), shared, Buffer.from(name), stored);
  }
  const [body, directory, count] = [Buffer.concat(locals), Buffer.concat(centrals), Object.keys(members).length];
  const end = [
    Buffer.from('PK\x05\x06'),
    pack('<u2', [0, 0, count, count]),
    pack('<i4', [directory.length, body.length]),
  ];
  return Buffer.concat([body, directory, ...end, Buffer.alloc(2)]);
}

export function npzMembers(a) {
  const { starts, indices, values, count } = compressRows(a);
  const integers = (list) => npy('<i4', 'False', `(${list.length},)`, pack('<i4', list));
  return {
    'format.npy': npy('|S3', 'False', '()', Buffer.from('csr')),
    'shape.npy': integers([a.length, a[0].length]),
    'indptr.npy': integers(starts),
    'indices.npy': integers(indices),
    'data.npy': npy(isComplex(a) ? '<c16' : '<f8', 'False', `(${count},)`, pack('<f8', values)),
  };
}

export function elsi(a, integer = '<i8') {
  const { starts, indices, values, count } = compressRows(transpose(a), 1);
  const header = [170915, -910910, isComplex(a) ? 1 : 0, a.length, 2, count, ...Array(10).fill(-910910)];
  return Buffer.concat([pack(integer, [...header, ...starts.slice(0, -1)]), pack('<i4', indices), pack('<f8', values)]);
}

export function pexsi(a) {
  const { starts, indices, values, count } = compressRows(transpose(a), 1);
  return Buffer.concat([
    pack('<i4', [a.length, count, a.length + 1, ...starts, count, ...indices, count]),
    pack('<f8', values),
  ]);
}

export function petsc(a, { integer = '>i4', scalar = '>f8', dense = false } = {}) {
  const { lines, indices, values, count } = compressRows(a);
  const header = a[0].length === 1 ? [1211214, a.length] : [1211216, a.length, a[0].length, dense ? -1 : count];
  if (dense || a[0].length === 1)
    return Buffer.concat([pack(integer, header), pack(scalar, parts(a.flat(), isComplex(a)))]);
  return Buffer.concat([
    pack(integer, [...header, ...lines.map(({ length }) => length), ...indices]),
    pack(scalar, values),
  ]);
}

/** A variable is a matrix, { sparse: matrix }, a string, or an object of such as a struct. */
export function matlab(variables, { order = '<', compress = false } = {}) {
  const integers = (values) => pack(`${order}i4`, values);
  const element = (type, bytes) =>
    bytes.length > 0 && bytes.length <= 4
      ? Buffer.concat([integers([type + 65536 * bytes.length]), bytes], 8)
      : Buffer.concat([integers([type, bytes.length]), bytes], 8 + 8 * Math.ceil(bytes.length / 8));
  const array = (name, flags, shape, ...body) =>
    element(
      14,
      Buffer.concat([
        element(6, integers([flags, 0])),
        element(5, integers(shape)),
        element(1, Buffer.from(name)),
        ...body,
      ]),
    );
  const numbers = (entries, complex) =>
    (complex ? [0, 1] : [0]).map((part) =>
      element(
        9,
        pack(
          `${order}f8`,
          entries.map((entry) => entry[part]),
        ),
      ),
    );
  const encode = (name, value) => {
    if (typeof value === 'string') return array(name, 4, [1, value.length], element(16, Buffer.from(value)));
    const a = Array.isArray(value) ? value : value.sparse;
    if (a === undefined) {
      const names = element(
        1,
        Buffer.from(
          Object.keys(value)
            .map((key) => key.padEnd(8, '\0'))
            .join(''),
        ),
      );
      return array(
        name,
        2,
        [1, 1],
        element(5, integers([8])),
        names,
        ...Object.values(value).map((field) => encode('', field)),
      );
    }
    const [flag, shape] = [isComplex(a) ? 0x800 : 0, [a.length, a[0].length]];
    if (a === value) return array(name, flag + 6, shape, ...numbers(transpose(a).flat(), flag));
    const { starts, indices, entries } = compressRows(transpose(a));
    // One spare entry, as MATLAB leaves after `spalloc`.
    return array(
      name,
      flag + 5,
      shape,
      element(5, integers([...indices, 0])),
      element(5, integers(starts)),
      ...numbers([...entries, [9, 9]], flag),
    );
  };
  const stored = Object.entries(variables).map(([name, value]) => encode(name, value));
  const deflated = stored
    .map((bytes) => zlib.deflateSync(bytes))
    .flatMap((bytes) => [integers([15, bytes.length]), bytes]);
  return Buffer.concat([
    Buffer.from('MATLAB 5.0 MAT-file'.padEnd(124)),
    pack(`${order}u2`, [0x100, 0x4d49]),
    ...(compress ? deflated : stored),
  ]);
}

/** With `packed`, the fields fill their widths and so touch. */
export function harwellBoeing(a, symmetry = 'U', { packed = false } = {}) {
  const { starts, indices, values, count } = compressRows(transpose(a), 1);
  const cards = (fields, perLine) =>
    fields.map((field, k) => (k % perLine === perLine - 1 || k === fields.length - 1 ? `${field}\n` : field)).join('');
  const [whole, wide] = packed ? [2, 23] : [5, 25];
  const integers = (list) =>
    cards(
      list.map((value) => String(value).padStart(whole, packed ? '0' : ' ')),
      7,
    );
  const exponential = (value) =>
    value.toExponential(16).replace(/e([+-])(\d+)/, (_, sign, digits) => `D${sign}${digits.padStart(2, '0')}`);
  const line = (start, ...numbers) => `${start}${numbers.map((value) => String(value).padStart(14)).join('')}\n`;
  return [
    `${'A test matrix'.padEnd(72)}KEY\n`,
    line('', 0, 0, 0, 0, 0),
    line(`${isComplex(a) ? 'C' : 'R'}${symmetry}A`.padEnd(14), a.length, a[0].length, count, 0),
    `${`(7I${whole})`.padEnd(16).repeat(2)}(1P,3D${wide}.16)\n`,
    integers(starts),
    integers(indices),
    cards(
      values.map((value) => exponential(value).padStart(wide)),
      3,
    ),
  ].join('');
}

/** Matrix Market without its banner. */
export function coordinates(a) {
  const { lines, count } = compressRows(a, 1);
  const text = (entry) =>
    parts([entry], isComplex(a))
      .map((part) => part.toExponential())
      .join(' ');
  const entries = lines.flatMap((line, i) => line.map(({ entry, j }) => `${i + 1} ${j + 1} ${text(entry)}\n`));
  return `${a.length} ${a[0].length} ${count}\n${entries.join('')}`;
}

export function table(a) {
  return a.map((row) => `${row.map(([re, im]) => (isComplex(a) ? `(${re},${im})` : re)).join(' ')}\n`).join('');
}

const banner = (a) => `%%MatrixMarket matrix coordinate ${isComplex(a) ? 'complex' : 'real'} general\n`;

/** The formats that cannot say that one triangle stands for both. */
export const UNFLAGGED = {
  'Matrix Market without a banner': coordinates,
  '.npy': denseNpy,
  '.npz': (a) => zip(npzMembers(a)),
  'stored .npz': (a) => zip(npzMembers(a), { deflate: false }),
  'dense .npz': (a) => zip({ 'arr_0.npy': denseNpy(a) }),
  'dense .mat': (a) => matlab({ H: a }),
  'big-endian sparse .mat': (a) => matlab({ H: { sparse: a } }, { order: '>' }),
  'Problem.A': (a) => matlab({ Problem: { title: 'a test', b: a, A: { sparse: a }, id: [[[7, 0]]] } }),
  'compressed .mat': (a) => matlab({ note: 'text', n: [[[3, 0]]], H: { sparse: a } }, { compress: true }),
  ELSI: elsi,
  'ELSI with 32-bit integers': (a) => elsi(a, '<i4'),
  PEXSI: pexsi,
  PETSc: petsc,
  'PETSc with 64-bit indices': (a) => petsc(a, { integer: '>i8' }),
  'dense PETSc': (a) => petsc(a, { dense: true }),
  'a text table': table,
};

export const FORMATS = {
  ...UNFLAGGED,
  'Matrix Market': (a) => banner(a) + coordinates(a),
  'Harwell-Boeing': harwellBoeing,
  'Harwell-Boeing with fields that touch': (a) => harwellBoeing(a, 'U', { packed: true }),
  'gzipped Matrix Market': (a) => zlib.gzipSync(banner(a) + coordinates(a)),
  'gzipped .mat': (a) => zlib.gzipSync(matlab({ H: { sparse: a } })),
  'CSV with decimal commas': (a) => `x;y\n${table(a).replaceAll(',', ';').replaceAll(' ', ';').replaceAll('.', ',')}`,
};
