// A few numbers from the factors of a large cell at each k.
import { factorable, hasInfiniteEigenvalues } from '../../eigen/core/problem';
import { beyondSpectrum, trustedCount } from '../../fermi/density/fermi-level';
import { invertAtPole, traceOfInverse } from '../../fermi/density/green-sum';
import { spectrumRange } from '../../green/spectrum-range';
import { notDefinite } from '../../krylov/basis';
import { checkChoice, checkKeys } from '../../matrix/arguments';
import { Block } from '../../native/block';
import type { Context } from '../../native/context';
import type { Triple } from '../../native/kernels/bloch';
import { Scope } from '../../native/ownership';
import { checkThreshold, type ThresholdOption } from '../../pencil/basis/projected-pencil';
import type { MatrixPencil } from '../../pencil/matrix-pencil';
import { requireMatrices } from '../../pencil/pencil';
import { taskResult } from '../../pencil/remote';
import { sketchSpectrum } from '../../pencil/spectrum/estimate';
import { edgesAround } from '../../pencil/spectrum/gap';
import { CountedFactor } from '../../pencil/spectrum/inertia-count';
import type { Crystal } from '../crystal';
import { atK, type KJob, kTasks, runKTasks } from '../k/tasks';
import { checkNumbers, received, type Zone } from './zone';

/** Of its size: how far a count may be taken from its shift. */
export const COUNT_REACH = 1e-9;

interface Probe {
  /** How many numbers it gives for so many. */
  length(given: number): number;
  run(context: Context, pencil: MatrixPencil, given: readonly number[]): Promise<number[]>;
}

const PROBES = {
  /** The eigenvalues below each shift, and then how many there are. */
  counts: {
    length: (given) => given + 1,
    async run(context, pencil, shifts) {
      const countAt = (shift: number) =>
        trustedCount(context, pencil, shift, COUNT_REACH * pencil.weights.sizeAt(shift));
      return [...(await context.map(shifts, countAt, { width: 1 })).map(({ count }) => count), pencil.size];
    },
  },
  /** Ritz values, so that the eigenvalues next to the shift lie between them. */
  edges: {
    length: () => 2,
    async run(context, pencil, [shift]) {
      using counted = await CountedFactor.near(context, pencil, shift, COUNT_REACH * pencil.weights.sizeAt(shift));
      if (counted === undefined) return [shift, shift];
      return (await edgesAround(context, pencil, counted)).map(({ estimate }) => estimate);
    },
  },
  /** A point beneath the spectrum, and one about its top. */
  bounds: {
    length: () => 2,
    run: async (context, pencil) => [
      (await beyondSpectrum(context, pencil, -1)).shift,
      (await sketchSpectrum(context, pencil)).high,
    ],
  },
  /** Close about the spectrum. */
  range: { length: () => 2, run: (context, pencil) => spectrumRange(context, pencil) },
  /** From the two parts of each z and a tolerance, those of tr(S(H − zS)⁻¹). */
  traces: {
    length: (given) => (2 * given) / 3,
    async run(context, pencil, given) {
      const parts: number[] = [];
      for (let at = 0; at + 2 < given.length; at += 3) {
        const [re, im, tolerance] = given.slice(at);
        using inverse = await invertAtPole(context, pencil, { pole: { re, im }, tolerance });
        const trace = await traceOfInverse(context, pencil, inverse.blocks[0]);
        parts.push(trace.re, trace.im);
      }
      return parts;
    },
  },
} satisfies Record<string, Probe>;

type ProbeName = keyof typeof PROBES;

interface ProbeRequest extends ThresholdOption {
  readonly probe: ProbeName;
  readonly given: readonly number[];
}

/** The pencil at k as the algorithms take it. `scope` holds it. */
export async function workingPencilAt(
  context: Context,
  crystal: Crystal,
  { k, spin, overlapThreshold }: { readonly k: Triple; readonly spin: number } & ThresholdOption,
  scope: Scope,
): Promise<MatrixPencil> {
  const source = scope.hold(await crystal.pencilAt(context, k, spin));
  const pencil = requireMatrices(await source.working(context, overlapThreshold), 'A sum over k');
  if (hasInfiniteEigenvalues(factorable(pencil))) throw notDefinite('it is singular to working precision');
  return pencil;
}

export const PROBE_JOB: KJob<ProbeRequest> = {
  name: 'probe',
  check(value) {
    checkKeys(value, 'a request for a probe', ['probe', 'given', 'overlapThreshold']);
    const request = value as ProbeRequest;
    const probe = checkChoice(request.probe, 'the probe', Object.keys(PROBES) as ProbeName[]);
    return {
      probe,
      given: checkNumbers(request.given, 'the numbers of a probe'),
      overlapThreshold: checkThreshold(request),
    };
  },
  run: (context, crystal, { spin, points: [k], request: { probe, given, overlapThreshold } }) =>
    atK(crystal, k, spin, async () => {
      using scope = new Scope();
      const pencil = await workingPencilAt(context, crystal, { k, spin, overlapThreshold }, scope);
      const numbers = Float64Array.from(await PROBES[probe].run(context, pencil, given));
      return taskResult([Block.fromRows({ rows: 1, cols: numbers.length, isComplex: false }, numbers)]);
    }),
};

/** What one task holds with so many factors of a general k: they, and the matrices with their scaled copies. */
export async function taskBytes(context: Context, { crystal }: Zone, factors: number): Promise<number> {
  using source = await crystal.pencilAt(context, [0, 0, 0]);
  const { facts } = await (await source.matrices(context)).symbolic(context);
  return 16 * (factors * facts.entries + 6 * crystal.pattern.facts.entries + 300 * crystal.size);
}

/** A row for each spin and k. */
export async function probeZone(
  context: Context,
  zone: Zone,
  probe: ProbeName,
  given: readonly number[] = [],
): Promise<Float64Array[]> {
  const { crystal, points, overlapThreshold, cluster } = zone;
  const tasks = kTasks(crystal.h.length, points, 1, () => ({ probe, given, overlapThreshold }));
  // A complex pole has a factor with two triangles, and an inverse as large.
  const bytes = await taskBytes(context, zone, probe === 'traces' ? 4 : 2);
  const rows: Float64Array[] = [];
  await runKTasks(context, crystal, PROBE_JOB, tasks, { cluster, bytes }, ({ blocks }) => {
    rows.push(received(blocks[0], 1, PROBES[probe].length(given.length)).read());
  });
  return rows;
}

/** Over the whole grid and the spins. */
export function sumOfRows({ copies }: Zone, rows: readonly Float64Array[]): Float64Array {
  return rows[0].map((_, j) => rows.reduce((sum, row, r) => sum + copies[r % copies.length] * row[j], 0));
}

/** The least of the first numbers, and the largest of the second. */
export function hullOfRows(rows: readonly ArrayLike<number>[]): [number, number] {
  return rows.reduce<[number, number]>(
    ([low, high], row) => [Math.min(low, row[0]), Math.max(high, row[1])],
    [Infinity, -Infinity],
  );
}
