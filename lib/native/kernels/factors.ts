import type {
  BackwardErrors,
  FactorCost,
  FactorFacts,
  LuSymbolicFacts,
  Op,
  ScalesFacts,
  SymbolicFacts,
} from '../addon';
import { Symmetry } from '../addon';
import type { Block } from '../block';
import type { Context } from '../context';
import { Native } from '../ownership';
import { isComplexSum, rawTerms, type Sparse, type Terms } from './sparse';

/** Factors as computed, with no promise about their accuracy. */
export class RawFactor extends Native<FactorFacts> {
  /** x = op(A)⁻¹b, refined toward the backward error `goal`. Returns the errors reached; Infinity skips the check. */
  solve(context: Context, x: Block, b: Block, op: Op, goal: number): Promise<BackwardErrors> {
    return context.call('solve', this.facts.handle, op, b, x, goal);
  }

  /** x ← R⁻¹x, where A = R*R is definite. Independent entries of variance 1 come out with covariance A⁻¹. */
  whiten(context: Context, x: Block): Promise<void> {
    return context.call('whiten', this.facts.handle, x);
  }

  /** See native/factor/selected_inverse.h. Returns the error. */
  invert(context: Context, entries: Block, pattern: Sparse, how: 'invertSelected' | 'invertBySolves'): Promise<number> {
    return context.call(how, this.facts.handle, pattern.facts.handle, entries);
  }

  /** What a step of refinement multiplies the error by. See native/factor/refinement.h. */
  contraction(context: Context): Promise<number> {
    return context.call('measureContraction', this.facts.handle);
  }
}

/** A guess at what an analysis would find. Undefined where the analysis itself is about as cheap. */
export function estimateFactorCost(context: Context, terms: Terms): Promise<FactorCost | undefined> {
  return context.call('estimateFactorCost', rawTerms(terms));
}

/** An equilibration. See native/factor/scales.h. */
export class Scales extends Native<ScalesFacts> {
  /** All ones, unless the magnitudes are symmetric. */
  static async ofRows(context: Context, terms: Terms, symmetricMagnitudes: boolean): Promise<Scales> {
    return new Scales(await context.call('rowScales', rawTerms(terms), symmetricMagnitudes));
  }

  async byMatching(context: Context, terms: Terms): Promise<Scales> {
    return new Scales(await context.call('matchingScales', rawTerms(terms), this.facts.handle));
  }
}

/** The ordering and supernodes of a symmetric pattern. */
export class Symbolic extends Native<SymbolicFacts> {
  static async of(context: Context, terms: Terms): Promise<Symbolic> {
    return new Symbolic(await context.call('analyzeSymmetric', rawTerms(terms)));
  }

  factorBytes(isComplex: boolean, symmetry: Symmetry): number {
    return this.facts.entries * (isComplex ? 16 : 8) * (symmetry === Symmetry.General ? 2 : 1);
  }

  /** With pivots from within each panel. SINGULAR only says that one was zero, or the growth passed its limit. */
  async factor(
    context: Context,
    terms: Terms,
    scales: Scales,
    symmetry: Symmetry,
    growthLimit: number,
  ): Promise<RawFactor> {
    context.requireMemory(this.factorBytes(isComplexSum(terms), symmetry), 'The factor');
    return new RawFactor(
      await context.call(
        'factorSupernodal',
        this.facts.handle,
        rawTerms(terms),
        scales.facts.handle,
        symmetry,
        growthLimit,
      ),
    );
  }

  /** With threshold pivoting. It holds its panels twice at the end, and pivots that wait enlarge them. */
  async pivoted(context: Context, terms: Terms, scales: Scales, symmetry: Symmetry): Promise<RawFactor> {
    const leastBytes = 2 * this.factorBytes(isComplexSum(terms), symmetry);
    context.requireMemory(leastBytes, 'Factoring with pivoting');
    const limit = context.memoryLeft(0, leastBytes);
    return new RawFactor(
      await context.call('factorPivoted', this.facts.handle, rawTerms(terms), scales.facts.handle, symmetry, limit),
    );
  }

  async cholesky(context: Context, terms: Terms): Promise<RawFactor> {
    context.requireMemory(this.facts.choleskyEntries * (isComplexSum(terms) ? 16 : 8), 'The Cholesky factor');
    return new RawFactor(await context.call('factorCholesky', this.facts.handle, rawTerms(terms)));
  }
}

/** UMFPACK's analysis, for one pattern and one scalar type. */
export class LuSymbolic extends Native<LuSymbolicFacts> {
  static async of(context: Context, terms: Terms): Promise<LuSymbolic> {
    return new LuSymbolic(await context.call('analyzeLu', rawTerms(terms)));
  }

  async factor(context: Context, terms: Terms, scales: Scales): Promise<RawFactor> {
    context.requireMemory(this.facts.factorBytes, 'The LU factors');
    const limit = context.memoryLeft();
    return new RawFactor(
      await context.call('factorLu', this.facts.handle, rawTerms(terms), scales.facts.handle, limit),
    );
  }
}
