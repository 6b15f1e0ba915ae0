// The shards of a sum over a grid of k. Each makes the whole call with a runner that does its share of the tasks and
// stops. `merge` makes it again with a runner that hands out their results, so the sum has the bits of a single run.
import type { AtomicFile } from '../../io/atomic-file';
import type { Origin } from '../../io/periodic/stored';
import { badFile } from '../../io/source';
import { checkFinite, checkInteger } from '../../matrix/arguments';
import type { SparseMatrix } from '../../matrix/sparse';
import type { Block } from '../../native/block';
import type { Context } from '../../native/context';
import { copyOf } from '../../native/kernels/dense';
import { Scope } from '../../native/ownership';
import { type Batch, runInOrder, type TaskResult, TaskRunner, tasksAtOnce } from '../../pencil/remote';
import { Crystal, type CrystalFacts } from '../../periodic/crystal';
import { addWork, fieldsOf, listOf, pack } from '../contents';
import { nameOf, seal } from '../envelope';
import type { Share } from './band-parts';
import { crystalFrom, runKTask } from './jobs';

/** Of the note, and of the layout of the blocks. */
const VERSION = 1;

export const SUM_COMMANDS = ['fermi-level', 'dos', 'density'] as const;

export interface SumRequest extends Share {
  readonly command: (typeof SUM_COMMANDS)[number];
  /** Plain data, from which the command makes the same call. */
  readonly flags: object;
}

export interface SumPart extends SumRequest {
  readonly path: string;
  /** Names the crystal and everything else that the parts must agree on. */
  readonly problem: string;
  /** Names the tasks of all the shards. */
  readonly tasks: string;
  /** The blocks of each of its own tasks. */
  readonly results: readonly Block[][];
  readonly work: object;
  /** A new one. Only the first part has the matrices for it. */
  crystal(): Crystal;
}

/** Ends the call of a shard, once its part is written. */
export class ShardWritten {
  constructor(
    readonly points: number,
    readonly work: object,
  ) {}
}

export class ShardRunner extends TaskRunner {
  constructor(
    private readonly crystal: Crystal,
    private readonly request: SumRequest,
    private readonly file: AtomicFile,
  ) {
    super();
  }

  async run(context: Context, batch: Batch): Promise<never> {
    const { crystal, request, file } = this;
    const { matrices, block, tasks, phase } = batch;
    const { index, ...common } = request;
    const own = tasks.slice(...[index, index + 1].map((cut) => Math.floor((cut * tasks.length) / request.shards)));
    using scope = new Scope();
    const results: Block[][] = [];
    const keep = async ({ blocks }: TaskResult): Promise<void> => {
      results.push(await context.map(blocks, async (result) => scope.hold(await copyOf(context, result))));
    };
    const width = tasksAtOnce(context, batch.bytes ?? 0);
    await runInOrder(context, own, { width, phase }, (task) => runKTask(context, crystal, task), keep);
    const { spinors, electrons, temperature, fermiLevel, origin } = crystal.facts;
    const facts = { spinors, electrons, temperature, fermiLevel, grid: origin?.grid };
    const asked = { ...common, version: VERSION, tasks: nameOf(tasks), spins: crystal.h.length, facts };
    const offsets = block ? [block] : [];
    const problem = (await seal(context, pack({ matrices, blocks: offsets, note: asked }))).name;
    const note = { ...asked, problem, index, lengths: results.map(({ length }) => length), work: context.work };
    const part = await seal(
      context,
      pack({ matrices: index === 0 ? matrices : [], blocks: [...offsets, ...results.flat()], note }),
    );
    await part.send((chunk) => file.write(chunk));
    await file.commit();
    throw new ShardWritten(
      own.reduce((sum, task) => sum + listOf(fieldsOf(task).points).length, 0),
      context.work,
    );
  }
}

/** The grid is checked where it is used. */
function factsOf(value: unknown): CrystalFacts {
  const { spinors, grid, ...numbers } = fieldsOf(value);
  const [electrons, temperature, fermiLevel] = ['electrons', 'temperature', 'fermiLevel'].map((name) =>
    numbers[name] === undefined ? undefined : checkFinite(numbers[name], name),
  );
  const origin = { format: 'part', files: [], grid: grid as Origin['grid'] };
  return { spinors: spinors === true, electrons, temperature, fermiLevel, origin };
}

export function sumPartOf(
  named: Pick<SumPart, 'path' | 'command' | 'index' | 'shards'>,
  note: Record<string, unknown>,
  { matrices, blocks: [offsets, ...rest] }: { readonly matrices: SparseMatrix[]; readonly blocks: readonly Block[] },
  scope: Scope,
): SumPart {
  if (note.version !== VERSION)
    throw badFile(`its sums have version ${note.version}, and this release reads ${VERSION}. Upgrade resolvent`);
  const results = listOf(note.lengths).map((length) =>
    rest.splice(0, checkInteger(length, 'the blocks of a task', 1, rest.length)),
  );
  return {
    ...{ ...named, results, problem: String(note.problem), tasks: String(note.tasks) },
    flags: fieldsOf(note.flags),
    work: fieldsOf(note.work),
    crystal: () => new Crystal(crystalFrom(matrices, offsets, note, scope), factsOf(note.facts)),
  };
}

/** From every part of one problem, in order. */
export class MergeRunner extends TaskRunner {
  constructor(private readonly parts: readonly SumPart[]) {
    super();
  }

  async run(
    context: Context,
    { tasks }: Batch,
    consume: (result: TaskResult, index: number) => Promise<void>,
  ): Promise<void> {
    const { parts } = this;
    const results = parts.flatMap((part) => part.results);
    if (parts[0].tasks !== nameOf(tasks) || results.length !== tasks.length)
      throw badFile(
        `${parts[0].path} and the other parts do not hold the tasks of their sum. Merge with the release that wrote them.`,
      );
    for (const { work } of parts) addWork(context.work, work);
    for (const [index, blocks] of results.entries()) await consume({ blocks, [Symbol.dispose]: () => {} }, index);
  }
}
