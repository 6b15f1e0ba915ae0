import type { Origin } from '../io/periodic/stored';
import { checkFinite, checkInteger, checkKeys, checkOptional, rangeError, typeError } from '../matrix/arguments';
import { type DType, dtypeOf } from '../matrix/arrays';
import { requireSize } from '../matrix/operator';
import { acquireSquare, type MatrixInput } from '../matrix/sparse';
import { Handle, Scope } from '../native/ownership';
import { Pencil } from '../pencil/pencil';
import { type CellInput, checkCell, checkIntegers, checkTriple, FURTHEST_CELL } from './arguments';
import { type Blocks, crystalOf } from './blocks';
import { type Cell, Crystal, type CrystalFacts } from './crystal';

/** matrix[i, j] = ⟨i in cell 0 | A | j in cell R⟩. */
export interface PeriodicBlock {
  /** Three integers, along the cell vectors. */
  readonly R: ArrayLike<number>;
  readonly matrix: MatrixInput;
}

export interface PeriodicOptions {
  /** H(R) of the second spin of a polarised system. H is then that of the first. */
  readonly spinDown?: readonly PeriodicBlock[];
  /** Whether the basis includes spin, so that a band holds one electron. */
  readonly spinors?: boolean;
  readonly cell?: CellInput;
  /** In one cell. */
  readonly electrons?: number;
  /** kT, in the units of H. */
  readonly temperature?: number;
  readonly fermiLevel?: number;
}

export interface SpinOption {
  /** 0 for up and 1 for down. A polarised system needs it. */
  readonly spin?: number;
}

function blocksOf(scope: Scope, value: unknown, name: string, size?: number): Blocks {
  if (!Array.isArray(value) || value.length === 0) throw typeError('an array of { R, matrix }', name, value);
  const blocks: PeriodicBlock[] = Array.from(value);
  for (const [r, block] of blocks.entries()) checkKeys(block, `${name}[${r}]`, ['R', 'matrix']);
  const offsets = blocks.map(({ R }, r) => checkIntegers(R, `${name}[${r}].R`, -FURTHEST_CELL));
  const pieces = blocks.map(({ matrix }, r) => scope.hold(acquireSquare(matrix, `${name}[${r}].matrix`)));
  for (const [r, piece] of pieces.entries()) requireSize(piece, size ?? pieces[0].rows, `${name}[${r}].matrix`, 'H[0]');
  return { name, pieces, offsets };
}

function factsOf(
  { spinDown, spinors, cell, electrons, temperature, fermiLevel }: PeriodicOptions,
  size: number,
): CrystalFacts {
  checkOptional(spinors, 'boolean', 'spinors');
  if (spinors && spinDown) throw new TypeError('Give spinDown or spinors, not both: spinors hold both spins.');
  const most = spinors ? size : 2 * size;
  if (electrons !== undefined && (checkFinite(electrons, 'electrons') < 0 || electrons > most))
    throw rangeError(`a number from 0 to ${most}`, 'electrons', electrons);
  if (temperature !== undefined && checkFinite(temperature, 'temperature') < 0)
    throw rangeError('a kT of 0 or more', 'temperature', temperature);
  if (fermiLevel !== undefined) checkFinite(fermiLevel, 'fermiLevel');
  return { spinors, cell: cell === undefined ? undefined : checkCell(cell), electrons, temperature, fermiLevel };
}

function crystalFrom(H: unknown, S: unknown, options: PeriodicOptions): Crystal {
  const keys = ['spinDown', 'spinors', 'cell', 'electrons', 'temperature', 'fermiLevel'];
  checkKeys(options, 'the options of PeriodicPencil', keys);
  using scope = new Scope();
  const h = [blocksOf(scope, H, 'H')];
  const size = h[0].pieces[0].rows;
  if (options.spinDown !== undefined) h.push(blocksOf(scope, options.spinDown, 'spinDown', size));
  const s = S === undefined || S === null ? undefined : blocksOf(scope, S, 'S', size);
  return crystalOf(h, s, factsOf(options, size));
}

/** H(R) and S(R) of a crystal, with H(k) = Σ H(R)·exp(2πi k·R). Without S, the basis is orthonormal. */
export class PeriodicPencil extends Handle<Crystal> {
  /** The order of H(k). */
  readonly size: number;
  /** Of the blocks. */
  readonly dtype: DType;
  /** 2 for a polarised system, whose spins are separate problems. */
  readonly spins: number;
  readonly spinors: boolean;
  readonly cell: Cell | undefined;
  readonly electrons: number | undefined;
  readonly temperature: number | undefined;
  readonly fermiLevel: number | undefined;
  /** For one that was read: its format and its files. */
  readonly origin: Origin | undefined;

  constructor(H: readonly PeriodicBlock[], S?: readonly PeriodicBlock[], options?: PeriodicOptions);
  /** @internal Takes over the crystal. */
  constructor(crystal: Crystal);
  constructor(H: readonly PeriodicBlock[] | Crystal, S?: readonly PeriodicBlock[], options: PeriodicOptions = {}) {
    const crystal = H instanceof Crystal ? H : crystalFrom(H, S, options);
    super(crystal);
    this.size = crystal.size;
    this.dtype = dtypeOf(crystal);
    this.spins = crystal.h.length;
    this.spinors = crystal.facts.spinors ?? false;
    this.cell = structuredClone(crystal.facts.cell);
    this.electrons = crystal.facts.electrons;
    this.temperature = crystal.facts.temperature;
    this.fermiLevel = crystal.facts.fermiLevel;
    this.origin = structuredClone(crystal.facts.origin);
  }

  /** H(k) and S(k), for a reduced k. The pencils of all k share one analysis, and each is disposed on its own. */
  at(k: ArrayLike<number>, options: SpinOption = {}): Pencil {
    checkKeys(options, 'the options of at', ['spin']);
    using crystal = Handle.acquire(this);
    return new Pencil(crystal.pencilAtOnce(checkTriple(k, 'k'), this.#spin(options)));
  }

  /**
   * A × B × C cells with periodic ends, at their Γ point or at `k` in their own reduced coordinates. Orbital i of cell
   * (a, b, c) has the index ((a·B + b)·C + c)·size + i.
   */
  supercell(cells: ArrayLike<number>, options: SpinOption & { readonly k?: ArrayLike<number> } = {}): Pencil {
    checkKeys(options, 'the options of supercell', ['spin', 'k']);
    const [size, k] = [checkIntegers(cells, 'cells', 1), checkTriple(options.k ?? [0, 0, 0], 'k')];
    using crystal = Handle.acquire(this);
    return new Pencil(crystal.supercell(size, k, this.#spin(options)));
  }

  #spin({ spin }: SpinOption): number {
    if (spin === undefined && this.spins === 2)
      throw new TypeError('This system is polarised, so choose a spin: 0 for up or 1 for down.');
    return checkInteger(spin ?? 0, 'spin', 0, this.spins - 1);
  }
}

/** A new reference, which the caller disposes. */
export function acquireCrystal(value: unknown): Crystal {
  if (value instanceof PeriodicPencil) return Handle.acquire(value);
  throw typeError('a PeriodicPencil', 'periodic', value);
}
