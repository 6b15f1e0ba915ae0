// From blocks A(R), in any order, to a Crystal.
import { notDefinite } from '../krylov/basis';
import { rangeError } from '../matrix/arguments';
import { ResolventError, warn } from '../native/errors';
import {
  blockDefect,
  blockOfTerms,
  joinBlocks,
  type Triple,
  termsOfBlocks,
  widenPattern,
} from '../native/kernels/bloch';
import { Sparse } from '../native/kernels/sparse';
import { Scope } from '../native/ownership';
import { Crystal, type CrystalFacts } from './crystal';

/** One periodic matrix. */
export interface Blocks {
  /** For messages. */
  readonly name: string;
  /** All of one shape, each with one block or several side by side. */
  readonly pieces: readonly Sparse[];
  /** For each block. Blocks with one offset are added. */
  readonly offsets: readonly Triple[];
  /** Multiplies every entry. */
  readonly unit?: number;
}

/** Relative to the rows of an entry: what single precision leaves, and what five printed digits do. */
const [NOISE, PRINTED_DIGITS] = [1e-6, 1e-4];
const MOST_COLUMNS = 2 ** 31 - 1;

const opposite = ([a, b, c]: Triple): Triple => [0 - a, 0 - b, 0 - c];

/** 0, every R and every −R, in lexicographic order. */
function allOffsets(matrices: readonly Blocks[]): Triple[] {
  const given: Triple[] = [[0, 0, 0], ...matrices.flatMap(({ offsets }) => offsets)];
  const distinct = new Map([...given, ...given.map(opposite)].map((R) => [R.join(), R]));
  return [...distinct.values()].sort((a, b) => a[0] - b[0] || a[1] - b[1] || a[2] - b[2]);
}

function checkHermitian(blocks: Sparse, offsets: readonly Triple[], given: Blocks): void {
  const { name } = given;
  const norms = [blocks.norm, ...given.pieces.map(({ norm }) => norm * (given.unit ?? 1))];
  if (!norms.every(Number.isFinite)) throw new RangeError(`The entries of ${name} overflow when added. Scale it down.`);
  const { relative, size, row, column, image } = blockDefect(blocks);
  if (relative <= NOISE) return;
  const [R, back] = [offsets[image], opposite(offsets[image])].map((offset) => offset.join(', '));
  const where =
    `entry (${row}, ${column}) at R = (${R}), counting from 0, differs from the conjugate of ` +
    `(${column}, ${row}) at R = (${back}) by ${size.toPrecision(3)}`;
  if (relative <= PRINTED_DIGITS) {
    warn('NOT_HERMITIAN', `${name} is not quite Hermitian: ${where}. Using its mean with its adjoint.`);
    return;
  }
  const remedy = given.offsets.some((offset) => offset.join(', ') === back)
    ? 'Each block must be the adjoint of the one at −R, with both its triangles.'
    : `There is no block at R = (${back}): supply both R and −R.`;
  throw new ResolventError('NOT_HERMITIAN', `${name} is not Hermitian: ${where}. ${remedy}`);
}

/** The diagonal of S(0) is the mean over k of that of S(k). */
function checkDiagonal(pattern: Sparse, s: Sparse): void {
  using home = blockOfTerms(pattern, s, (s.cols - 1) / 2);
  const { smallestDiagonal: entry, smallestDiagonalRow: row } = home.facts;
  if (entry < 0) throw notDefinite(`diagonal entry ${row} at R = 0, counting from 0, is ${entry}`);
}

/** `h` has a matrix for each spin. The caller has checked that all blocks have one size. */
export function crystalOf(h: readonly Blocks[], s: Blocks | undefined, facts: CrystalFacts): Crystal {
  const matrices = s ? [...h, s] : h;
  const [size, offsets] = [h[0].pieces[0].rows, allOffsets(matrices)];
  if (size * offsets.length > MOST_COLUMNS)
    throw rangeError(`at most ${MOST_COLUMNS}`, 'the orbitals of all cell images together', size * offsets.length);
  const imageOf = new Map(offsets.map((R, image) => [R.join(), image]));
  using scope = new Scope();
  const joined = matrices.map((given) => {
    const pieces = given.pieces.map((matrix) => ({ weight: given.unit ?? 1, matrix }));
    const images = Float64Array.from(given.offsets, (R) => imageOf.get(R.join()) ?? -1);
    const blocks = scope.hold(joinBlocks(pieces, images, offsets.length));
    checkHermitian(blocks, offsets, given);
    return blocks;
  });
  const diagonal = scope.hold(Sparse.identity(size));
  const pattern = joined.reduce((narrow, blocks) => scope.hold(widenPattern(narrow, blocks)), diagonal);
  const terms = joined.map((blocks) => scope.hold(termsOfBlocks(pattern, blocks)));
  const overlap = s && terms.pop();
  if (overlap) checkDiagonal(pattern, overlap);
  return new Crystal({ pattern, offsets: Float64Array.from(offsets.flat()), h: terms, s: overlap }, facts);
}
