import { errorBounds } from '../eigen/core/error-bounds';
import { mergeSlices } from '../eigen/core/merge';
import { Pairs, pick, ranking, STALLED } from '../eigen/core/pairs';
import type { FactorableProblem } from '../eigen/core/problem';
import { choose, indicesInside } from '../eigen/core/query';
import { notConverged } from '../eigen/eigenpairs';
import { enclosureOf } from '../eigen/slicing/slice';
import { badFile } from '../io/source';
import type { Context } from '../native/context';
import { ResolventError, warn } from '../native/errors';
import type { Scope } from '../native/ownership';
import type { BandPart } from './k/band-parts';
import { SUM_COMMANDS, type SumPart } from './k/sum-parts';
import { type Part, queriesOf, readPart } from './part';

/** A misfit this many times the tolerance puts the value itself in doubt. */
const DOUBTFUL = 1e3;

function listed(numbers: readonly number[]): string {
  return numbers.length > 12
    ? `${numbers.slice(0, 12).join(', ')} and ${numbers.length - 12} more`
    : numbers.join(', ');
}

type Parts = Part[] | BandPart[] | SumPart[];

/** Every part of one problem, in order. */
export async function readParts(context: Context, paths: readonly string[], scope: Scope): Promise<Parts> {
  const parts = await context.map(paths, (path) => readPart(context, path, scope), { phase: 'parts' });
  const sharing = ({ problem }: Parts[number]): number => parts.filter((part) => part.problem === problem).length;
  const usual = parts.reduce((best, part) =>
    part.problem !== best.problem && sharing(part) > sharing(best) ? part : best,
  );
  const strangers = parts
    .filter(({ problem, command }) => problem !== usual.problem || command !== usual.command)
    .map(({ path }) => path);
  if (strangers.length > 0) {
    throw badFile(
      `From another problem than ${usual.path}, with other matrices, selection, tolerance or number of shards: ${strangers.join(', ')}.`,
    );
  }
  const ordered = new Array<Parts[number]>(usual.shards);
  for (const part of parts) {
    if (ordered[part.index])
      throw badFile(`${ordered[part.index].path} and ${part.path} are both shard ${part.index + 1}/${part.shards}.`);
    ordered[part.index] = part;
  }
  const missing = [...ordered.keys()].filter((index) => !ordered[index]).map((index) => index + 1);
  if (missing.length === 0) return ordered as Parts;
  const last = missing.includes(usual.shards) ? ` (${usual.shards} is the same as 0)` : '';
  throw badFile(`Missing: shard ${listed(missing)} of ${usual.shards}${last}.`);
}

export const areBands = (parts: Parts): parts is BandPart[] => parts[0].command === 'bands';
export const areSums = (parts: Parts): parts is SumPart[] => SUM_COMMANDS.some((name) => name === parts[0].command);

/** The shares of each slice must meet at their counts, and hold as many pairs as inertia says. */
function checkCounts(parts: readonly Part[], counts: readonly number[][]): void {
  for (const [k, { whole }] of parts[0].slices.entries()) {
    let [below, found] = [whole.low.count, 0];
    for (const [index, { slices, path }] of parts.entries()) {
      const own = slices[k]?.own;
      if (own?.low.count !== below || own.need !== counts[index][k] || slices.length !== parts[0].slices.length) {
        throw new ResolventError(
          'COUNT_MISMATCH',
          `${path} does not begin where the shard before it ends. Run every shard with one release.`,
        );
      }
      [below, found] = [own.high.count, found + own.need];
    }
    if (found !== whole.need)
      throw new ResolventError(
        'COUNT_MISMATCH',
        `Inertia counts ${whole.need} eigenvalues, but the parts hold ${found}.`,
      );
  }
}

/** The wanted pairs, ascending and orthogonal across the cuts. The scope holds them. */
export async function mergeParts(
  context: Context,
  problem: FactorableProblem,
  parts: readonly Part[],
  scope: Scope,
): Promise<{ pairs: Pairs; errors: Float64Array }> {
  const [{ slices, selections, method, tolerance }] = parts;
  const shares = await context.map(parts, ({ blocks }) =>
    context.map([...slices.keys()], async (k) =>
      scope.hold(await Pairs.fromBlocks(context, problem, blocks.slice(2 * k))),
    ),
  );
  checkCounts(
    parts,
    shares.map((own) => own.map(({ count }) => count)),
  );
  const queries = queriesOf(selections, problem.size);
  // The slices of two intervals may overlap, so each keeps only what its own interval holds.
  const wanted = await context.map(
    shares.flatMap((own) => [...own.entries()]),
    async ([k, pairs]) => {
      const query = queries[slices[k].selection];
      return query.kind === 'interval'
        ? scope.hold(await pairs.select(context, indicesInside(problem, query, pairs)))
        : pairs;
    },
  );
  using merged = await mergeSlices(
    context,
    problem,
    wanted.filter(({ count }) => count > 0),
  );
  const order =
    queries[0].kind === 'interval' ? ranking(merged.values) : await choose(context, problem, queries[0], merged);
  const pairs = scope.hold(await merged.select(context, order));
  // Parts of earlier releases were held to the reported residuals alone. Their errors show what that was worth.
  if (pairs.residuals.some((residual) => !(residual <= tolerance)))
    throw notConverged(method, pairs, tolerance, STALLED, undefined);
  const isWhole = queries.length === 1 && merged.count === slices.reduce((sum, { whole }) => sum + whole.need, 0);
  const enclosure = isWhole
    ? enclosureOf(
        problem,
        slices.map(({ whole }) => whole),
      )
    : undefined;
  if (pairs.worstMisfit > DOUBTFUL * tolerance) {
    warn(
      'NOT_CONVERGED',
      'Some pairs in these parts are inaccurate for their own size; see errors. Run the shards again with this release.',
    );
  }
  return { pairs, errors: pick(await errorBounds(context, problem, merged, { enclosure, mayFactor: true }), order) };
}
