import type {
  BackwardErrors,
  FactorCost,
  FactorFacts,
  FactorQuality,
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
    return context.run((addon, team) => addon.solve(this.facts.handle, op, b, x, goal, team));
  }

  /** x ← R⁻¹x, where A = R*R is definite. Independent entries of variance 1 come out with covariance A⁻¹. */
  whiten(context: Context, x: Block): Promise<void> {
    return context.run((addon, team) => addon.whiten(this.facts.handle, x, team));
  }

  /** See native/factor/selected_inverse.h. Returns the error. */
  invert(context: Context, entries: Block, pattern: Sparse, how: 'invertSelected' | 'invertBySolves'): Promise<number> {
    return context.run((addon, team) => addon[how](this.facts.handle, pattern.facts.handle, entries, team));
  }

  quality(context: Context): Promise<FactorQuality> {
    return context.run((addon, team) => addon.measureQuality(this.facts.handle, team));
  }
}

/** Under AMD alone: far cheaper than an analysis, whose factor is often half the work. */
export function estimateFactorCost(context: Context, terms: Terms): Promise<FactorCost> {
  return context.run((addon, team) => addon.estimateFactorCost(rawTerms(terms), team));
}

/** An equilibration. See native/factor/scales.h. */
export class Scales extends Native<ScalesFacts> {
  /** All ones, unless the magnitudes are symmetric. */
  static async ofRows(context: Context, terms: Terms, symmetricMagnitudes: boolean): Promise<Scales> {
    return new Scales(await context.run((addon, team) => addon.rowScales(rawTerms(terms), symmetricMagnitudes, team)));
  }

  async byMatching(context: Context, terms: Terms): Promise<Scales> {
    return new Scales(
      await context.run((addon, team) => addon.matchingScales(rawTerms(terms), this.facts.handle, team)),
    );
  }
}

/** The ordering and supernodes of a symmetric pattern. */
export class Symbolic extends Native<SymbolicFacts> {
  static async of(context: Context, terms: Terms): Promise<Symbolic> {
    return new Symbolic(await context.run((addon, team) => addon.analyzeSymmetric(rawTerms(terms), team)));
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
      await context.run((addon, team) =>
        addon.factorSupernodal(this.facts.handle, rawTerms(terms), scales.facts.handle, symmetry, growthLimit, team),
      ),
    );
  }

  /** With threshold pivoting. It holds its panels twice at the end, and pivots that wait enlarge them. */
  async pivoted(context: Context, terms: Terms, scales: Scales, symmetry: Symmetry): Promise<RawFactor> {
    const leastBytes = 2 * this.factorBytes(isComplexSum(terms), symmetry);
    context.requireMemory(leastBytes, 'Factoring with pivoting');
    const limit = context.memoryLeft(0, leastBytes);
    return new RawFactor(
      await context.run((addon, team) =>
        addon.factorPivoted(this.facts.handle, rawTerms(terms), scales.facts.handle, symmetry, limit, team),
      ),
    );
  }

  async cholesky(context: Context, terms: Terms): Promise<RawFactor> {
    context.requireMemory(this.facts.choleskyEntries * (isComplexSum(terms) ? 16 : 8), 'The Cholesky factor');
    return new RawFactor(
      await context.run((addon, team) => addon.factorCholesky(this.facts.handle, rawTerms(terms), team)),
    );
  }
}

/** UMFPACK's analysis, for one pattern and one scalar type. */
export class LuSymbolic extends Native<LuSymbolicFacts> {
  static async of(context: Context, terms: Terms): Promise<LuSymbolic> {
    return new LuSymbolic(await context.run((addon, team) => addon.analyzeLu(rawTerms(terms), team)));
  }

  async factor(context: Context, terms: Terms, scales: Scales): Promise<RawFactor> {
    context.requireMemory(this.facts.factorBytes, 'The LU factors');
    const limit = context.memoryLeft();
    return new RawFactor(
      await context.run((addon, team) =>
        addon.factorLu(this.facts.handle, rawTerms(terms), scales.facts.handle, limit, team),
      ),
    );
  }
}
