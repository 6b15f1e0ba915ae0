// What a job in the queue says: a kind of task, the names of its inputs, and a few numbers. No code, and no paths.
import { checkChoice, checkInteger, checkKeys, typeError } from '../matrix/arguments';
import type { TaskKind } from '../pencil/remote';
import { fieldsOf } from './contents';
import { FORMAT_VERSION, isName } from './envelope';
import type { Store } from './store';

export interface TaskMessage {
  readonly version: number;
  readonly kind: TaskKind;
  readonly store: Store['kind'];
  readonly matrices: string;
  readonly block?: string;
  readonly task: object;
  /** Seconds for which the result is kept. */
  readonly expiry: number;
}

export const [SHORTEST_EXPIRY, DEFAULT_EXPIRY, LONGEST_EXPIRY] = [10, 3600, 30 * 86_400];

function checkName(value: unknown, name: string): string {
  if (isName(value)) return value;
  throw typeError('a SHA-256 name', name, value);
}

export function checkTaskMessage(value: unknown): TaskMessage {
  const { version, kind, store, matrices, block, task, expiry } = fieldsOf(value);
  checkInteger(version, 'the version of a task', FORMAT_VERSION, FORMAT_VERSION);
  checkKeys(value, 'a task', ['version', 'kind', 'store', 'matrices', 'block', 'task', 'expiry']);
  return {
    version: FORMAT_VERSION,
    kind: checkChoice(kind, 'the kind of a task', [
      'pole-solve',
      'pole-inverse',
      'pencil-slice',
      'response-slice',
      'green',
      'k-points',
    ]),
    store: checkChoice(store, 'the store of a task', ['redis', 'folder']),
    matrices: checkName(matrices, 'the matrices of a task'),
    block: block === undefined ? undefined : checkName(block, 'the block of a task'),
    task: fieldsOf(task),
    expiry: checkInteger(expiry, 'the expiry of a task', SHORTEST_EXPIRY, LONGEST_EXPIRY),
  };
}
