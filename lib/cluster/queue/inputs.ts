// What the tasks of a batch share. It is copied and hashed once, however many batches a call makes of it.
import type { Context } from '../../native/context';
import type { Sparse } from '../../native/kernels/sparse';
import type { Batch } from '../../pencil/remote';
import { type Contents, pack } from '../contents';
import { type Sealed, seal } from '../envelope';
import type { Store } from '../store';

/** By the first of the matrices, which never change. */
const known = new WeakMap<Sparse, { readonly matrices: readonly Sparse[]; readonly name: string }>();

export class Input {
  private constructor(
    private readonly context: Context,
    private readonly contents: Contents,
    readonly name: string,
    /** It holds a copy of the matrices, so it is dropped once the store has them. */
    private sealed?: Sealed,
  ) {}

  /** The matrices, and the block if there is one. */
  static async of(context: Context, { matrices, block }: Batch): Promise<Input[]> {
    const fresh = async (contents: Contents): Promise<Input> => {
      const sealed = await seal(context, pack(contents));
      return new Input(context, contents, sealed.name, sealed);
    };
    const before = known.get(matrices[0]);
    const isSame = before?.matrices.length === matrices.length && before.matrices.every((a, k) => a === matrices[k]);
    const first = isSame ? new Input(context, { matrices }, before.name) : await fresh({ matrices });
    if (matrices.length > 0) known.set(matrices[0], { matrices: [...matrices], name: first.name });
    return block ? [first, await fresh({ blocks: [block] })] : [first];
  }

  /** Sees that the store has it for that long. With `isSpoiled`, what the store has does not count. */
  async provide(store: Store, seconds: number, isSpoiled: boolean): Promise<void> {
    if (isSpoiled || !(await store.keep(this.name, seconds))) {
      this.sealed ??= await seal(this.context, pack(this.contents));
      await store.put(this.sealed, seconds);
    }
    this.sealed = undefined;
  }
}
