/** The one error type that Scenelink throws, rejects with and reports. */
export class NetError extends Error {
  override readonly name = 'NetError';
  /** A stable kebab-case name for the cause, such as `lobby-full`. Branch on this, never on the message. */
  readonly code: string;

  constructor(code: string, message: string, options?: { cause?: unknown }) {
    super(message, options);
    this.code = code;
  }
}

export function describeError(error: unknown): string {
  return error instanceof Error ? error.message : String(error);
}

/** Keeps a `NetError` as it is, and wraps anything else under `code`. */
export function toNetError(error: unknown, code: string, context: string): NetError {
  return error instanceof NetError
    ? error
    : new NetError(code, `${context}: ${describeError(error)}`, { cause: error });
}

/** Throws `invalid-argument` unless the condition holds. */
export function requireArgument(condition: unknown, message: string): asserts condition {
  if (!condition) throw new NetError('invalid-argument', message);
}
