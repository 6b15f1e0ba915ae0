// The density of every orbital, from all the eigenpairs or by selected inversion. The total and the groups are its sums.
import { pencilProblem } from '../../eigen/core/problem';
import { denseEigenpairs } from '../../eigen/dense';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { ResolventError } from '../../native/errors';
import { add, assignProduct, filled, transposed, zeros } from '../../native/kernels/dense';
import { realProducts } from '../../native/kernels/green';
import { Sparse } from '../../native/kernels/sparse';
import { Scope } from '../../native/ownership';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import type { OperatorPencil } from '../../pencil/operator-pencil';
import { runInOrder, type TaskResult } from '../../pencil/remote';
import { tasksThatFit } from '../../shifted/core/problem';
import { type GreenTask, inversionTask } from '../elements/tasks';
import { addSample, broaden, kernelAt, ruleFor } from './broadening';
import type { Densities, DensityRequest } from './request';

/** Energies for which the kernel is tabulated at once. */
const PANEL = 256;
/** Dense eigenpairs are held to no less: their residuals cannot reach it. */
const LEAST_DENSE_TOLERANCE = 1e-12;

/** Row g has ones at the orbitals of group g. */
function membership(groups: readonly Int32Array[], size: number): Sparse {
  const count = groups.reduce((sum, group) => sum + group.length, 0);
  const [rows, columns] = [new Int32Array(count), new Int32Array(count)];
  let at = 0;
  for (const [g, group] of groups.entries()) {
    rows.fill(g, at, at + group.length);
    columns.set(group, at);
    at += group.length;
  }
  const shape = { rows: groups.length, cols: size, isComplex: false };
  return Sparse.fromTriplets(shape, rows, columns, new Float64Array(count).fill(1));
}

/** Undefined if the eigenpairs miss the tolerance, as they do beside a penalty. */
export async function byEigenpairs(
  context: Context,
  pencil: OperatorPencil,
  { broadening, energies, groups, wantsMap, tolerance }: DensityRequest,
): Promise<Densities | undefined> {
  const everything = { kind: 'interval', low: -Infinity, high: Infinity } as const;
  const allowed = Math.max(tolerance, LEAST_DENSE_TOLERANCE);
  using all = await denseEigenpairs(context, pencilProblem(pencil), [everything], allowed);
  if (all.failure !== undefined) return undefined;
  const { values, vectors } = all.pairs;
  const curves = (weights: readonly (Float64Array | undefined)[]): Promise<Float64Array[]> =>
    context.map(weights, async (ofStates) => {
      await context.yieldTurn();
      return broaden(broadening, energies, values, ofStates);
    });
  const [density] = await curves([undefined]);
  const total = { density, errors: density.map(() => 0), projected: [], method: 'dense' as const };
  if (groups.length === 0 && !wantsMap) return total;
  using images = Block.like(vectors);
  await pencil.s.apply(context, images, vectors);
  using populations = await realProducts(context, vectors, images);
  using members = membership(groups, pencil.size);
  using sums = await members.times(context, populations);
  const projected = await curves(groups.map((_, g) => sums.row(g).read()));
  if (!wantsMap) return { ...total, projected };
  const map = await filled(Block.create(energies.length, pencil.size, false), async (target) => {
    for (let top = 0; top < energies.length; top += PANEL) {
      const some = energies.subarray(top, top + PANEL);
      const table = new Float64Array(some.length * values.length).map((_, k) =>
        kernelAt(broadening, some[Math.floor(k / values.length)] - values[k % values.length]),
      );
      using kernel = Block.fromRows({ rows: some.length, cols: values.length, isComplex: false }, table);
      await assignProduct(context, target.rowRange(top, top + some.length), kernel, transposed(populations));
    }
  });
  return { ...total, projected, map };
}

/** A factor, its selected inverse, and the entries of that on the pattern. */
export async function inversionBytes(context: Context, pencil: MatrixPencil): Promise<number> {
  return 2 * (await pencil.factorBytes(context, true)) + 24 * (pencil.h.facts.entries + pencil.s.facts.entries);
}

export async function byInversion(context: Context, pencil: MatrixPencil, request: DensityRequest): Promise<Densities> {
  const { broadening, energies, groups, wantsMap, tolerance, cluster } = request;
  const { size } = pencil;
  const { nodes } = ruleFor(broadening, energies, tolerance);
  using scope = new Scope();
  const map = wantsMap ? scope.hold(await zeros(context, energies.length, size, false)) : undefined;
  using members = membership([new Int32Array(size).map((_, i) => i), ...groups], size);
  const [density, ...projected] = Array.from({ length: members.rows }, () => new Float64Array(energies.length));
  const consume = async ({ blocks: [orbitals] }: TaskResult, k: number): Promise<void> => {
    if (orbitals?.rows !== size || orbitals.cols !== 1 || !orbitals.isComplex)
      throw new ResolventError('BAD_FILE', "The Green's function that was received does not fit the problem.");
    using sums = await members.times(context, orbitals);
    const parts = sums.read();
    for (const [g, curve] of [density, ...projected].entries())
      addSample(curve, nodes[k], parts[2 * g], parts[2 * g + 1]);
    for (const { energy, weight } of map ? nodes[k].terms : [])
      await add(context, (map as Block).row(energy).reshape(size, 1), orbitals, weight);
  };
  const tasks = nodes.map(({ z }): GreenTask => ({ method: 'inversion', shifts: [z], tolerance }));
  if (cluster) {
    await cluster.run(context, { kind: 'green', matrices: pencil.matrices, tasks, phase: 'energies' }, consume);
  } else {
    const width = tasksThatFit(context, await inversionBytes(context, pencil), 0, map?.bytes);
    await runInOrder(
      context,
      tasks,
      { width, phase: 'energies' },
      (task) => inversionTask(context, pencil, task),
      consume,
    );
  }
  scope.move();
  return { density, errors: density.map(() => 0), projected, map, method: 'inversion' };
}
