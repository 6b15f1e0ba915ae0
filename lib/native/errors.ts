export type ErrorCode =
  | 'BAD_FILE'
  | 'CLUSTER'
  | 'COUNT_MISMATCH'
  | 'DISPOSED'
  | 'INTERNAL'
  | 'IO'
  | 'LOAD_FAILED'
  | 'NO_GAP'
  | 'NOT_CONVERGED'
  | 'NOT_HERMITIAN'
  | 'NOT_POSITIVE_DEFINITE'
  | 'OUT_OF_MEMORY'
  | 'OUTSIDE_REGION'
  | 'SINGULAR';

/** Any failure that is not misuse of an argument. Programs should test `code`; messages may change. */
export class ResolventError extends Error {
  override readonly name = 'ResolventError';
  readonly code: ErrorCode;
  /** With `NOT_CONVERGED` and `COUNT_MISMATCH`: what the call had reached, in the form of its usual result. */
  readonly partial?: unknown;

  constructor(code: ErrorCode, message: string, details: { cause?: unknown; partial?: unknown } = {}) {
    super(message, details.cause === undefined ? undefined : { cause: details.cause });
    this.code = code;
    // Not enumerable, so that logging the error does not print whole matrices.
    Object.defineProperty(this, 'partial', { value: details.partial, enumerable: false });
  }
}

export function hasCode(error: unknown, code: ErrorCode): error is ResolventError {
  return error instanceof ResolventError && error.code === code;
}

/** The addon throws plain errors with a `code`. */
export function fromNative(error: unknown): unknown {
  if (error instanceof ResolventError || !(error instanceof Error) || !('code' in error)) return error;
  return new ResolventError(error.code as ErrorCode, error.message);
}

export function warn(code: string, message: string): void {
  process.emitWarning(message, { type: 'ResolventWarning', code });
}

export function formatBytes(bytes: number): string {
  const units = ['B', 'kB', 'MB', 'GB', 'TB'];
  const power = Math.min(units.length - 1, Math.floor(Math.log10(Math.max(bytes, 1)) / 3));
  return `${Number((bytes / 1000 ** power).toPrecision(3))} ${units[power]}`;
}
