// Where envelopes wait, under their names, until they expire.
import { badFile } from '../io/source';
import type { Context } from '../native/context';
import type { Sealed, Unsealed } from './envelope';

export interface Store {
  readonly kind: 'redis' | 'folder';
  put(sealed: Sealed, seconds: number): Promise<void>;
  /** Makes it last for at least that long. False if it is not there, whole, or is not ours to keep. */
  keep(name: string, seconds: number): Promise<boolean>;
  /** Fails with `BAD_FILE` if it is missing or damaged. */
  read(context: Context, name: string): Promise<Unsealed>;
}

export function requireName(envelope: Unsealed, name: string): Unsealed {
  if (envelope.name === name) return envelope;
  envelope[Symbol.dispose]();
  throw badFile('its content does not match its name');
}

export async function fetchEnvelope(context: Context, store: Store, name: string): Promise<Unsealed> {
  return requireName(await store.read(context, name), name);
}
