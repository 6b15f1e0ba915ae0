// H(R) and S(R) in native memory, and the pencils that they give.
import type { Cell, Origin } from '../io/periodic/stored';
import { LARGEST_DIMENSION, rangeError } from '../matrix/arguments';
import { freeMemoryFor } from '../native/budget';
import type { Context } from '../native/context';
import { formatBytes, ResolventError, warn } from '../native/errors';
import { type BlochLayout, blochSum, blochSumAtOnce, supercellSum, type Triple } from '../native/kernels/bloch';
import type { Sparse } from '../native/kernels/sparse';
import { Scope, Shared } from '../native/ownership';
import { History } from '../pencil/history';
import { PencilSource } from '../pencil/pencil';

export type { Cell };

/** What is known of a crystal besides its matrices. Plain data. */
export interface CrystalFacts {
  /** Whether the basis includes spin, so that a band holds one electron. */
  readonly spinors?: boolean;
  readonly cell?: Cell;
  /** In one cell. */
  readonly electrons?: number;
  /** kT, in the units of H. */
  readonly temperature?: number;
  readonly fermiLevel?: number;
  readonly origin?: Origin;
}

/** Matrices as `terms` of native/sparse/bloch.h: terms · exp(2πi k·R) is the lower triangle at k, on the pattern. */
export interface CrystalMatrices extends BlochLayout {
  /** One for each spin. */
  readonly h: readonly Sparse[];
  readonly s: Sparse | undefined;
}

/** For each term of a supercell: its triplet, and two complex entries. */
const BYTES_WHILE_TILING = 24 + 2 * 20;

export class Crystal extends Shared implements CrystalMatrices {
  readonly pattern: Sparse;
  readonly offsets: Float64Array;
  readonly h: readonly Sparse[];
  readonly s: Sparse | undefined;
  /** Holds the one analysis, and no hints: the pencil at one k does not depend on which others were solved. */
  readonly #history = this.parts.hold(new History());
  #hasWarned = false;

  /** Takes references of its own. */
  constructor(
    { pattern, offsets, h, s }: CrystalMatrices,
    readonly facts: CrystalFacts = {},
  ) {
    super();
    [this.pattern, this.offsets, this.h, this.s] = [pattern, offsets, h, s];
    for (const matrix of this.matrices) this.parts.hold(matrix.retain());
    this.#history.expect(s ? [pattern, pattern] : [pattern]);
  }

  /** The pattern, each spin's H, and S if there is one. With `offsets`, they are all that another machine needs. */
  get matrices(): Sparse[] {
    return [this.pattern, ...this.h, ...(this.s ? [this.s] : [])];
  }

  get size(): number {
    return this.pattern.rows;
  }

  /** If not, H(−k) is the conjugate of H(k), and likewise S. */
  get isComplex(): boolean {
    return this.matrices.some((matrix) => matrix.isComplex);
  }

  get electronsPerBand(): 1 | 2 {
    return this.facts.spinors || this.h.length === 2 ? 1 : 2;
  }

  /** Warns once if k is not Γ and the file may be right only there. */
  warnIfFolded(k: ArrayLike<number>): void {
    if (this.#hasWarned || !this.facts.origin?.folded || Array.from(k).every(Number.isInteger)) return;
    this.#hasWarned = true;
    const problem = `${this.facts.origin.files[0]} has the block at R = 0 alone, into which a run at Γ adds all images.`;
    warn('FOLDED', `${problem} Unless the system is isolated, it is right only at k = 0. Run with a grid of k-points.`);
  }

  /** Assembled on the pool. With `before`, a pencil at another k, `auto` may start from the results of that one. */
  async pencilAt(context: Context, k: Triple, spin = 0, before?: PencilSource): Promise<PencilSource> {
    this.warnIfFolded(k);
    using h = await blochSum(context, this, this.h[spin], k);
    using s = this.s && (await blochSum(context, this, this.s, k));
    return new PencilSource(h, s, undefined, before?.history ?? this.#history);
  }

  pencilAtOnce(k: Triple, spin: number): PencilSource {
    this.warnIfFolded(k);
    return this.#pencilOf(spin, (terms) => blochSumAtOnce(this, terms, k), this.#history);
  }

  supercell(size: Triple, k: Triple, spin: number): PencilSource {
    const cells = size[0] * size[1] * size[2];
    if (cells * this.size > LARGEST_DIMENSION)
      throw rangeError(`at most ${LARGEST_DIMENSION} orbitals in all`, 'the supercell', cells * this.size);
    const bytes = BYTES_WHILE_TILING * cells * (this.h[spin].facts.entries + (this.s?.facts.entries ?? 0) + this.size);
    if (bytes > freeMemoryFor(bytes)) {
      const problem = `A supercell of ${size.join(' × ')} takes ${formatBytes(bytes)} to build, more than is free.`;
      throw new ResolventError('OUT_OF_MEMORY', `${problem} Take a smaller one, or sum over k.`);
    }
    this.warnIfFolded([...k, 1 / cells]);
    return this.#pencilOf(spin, (terms) => supercellSum(this, terms, size, k));
  }

  #pencilOf(spin: number, sum: (terms: Sparse) => Sparse, history?: History): PencilSource {
    using scope = new Scope();
    return new PencilSource(scope.hold(sum(this.h[spin])), this.s && scope.hold(sum(this.s)), undefined, history);
  }
}
