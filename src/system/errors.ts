import { printable } from './format.js';

/** A fault that the user can mend. Its message names the cause and the remedy, so it needs no stack trace. */
export class HaloclineError extends Error {
  /** Test this and not `instanceof`, if a program may hold two copies of the library. */
  override name = 'HaloclineError';

  constructor(message?: string, options?: ErrorOptions) {
    // Messages quote paths and names, and end up on a terminal.
    super(message && printable(`${message}`), options);
  }
}

/** The message of anything thrown, including errors from another realm. */
export function messageOf(error: unknown): string {
  return typeof error === 'object' && error !== null && 'message' in error
    ? String(error.message)
    : String(error);
}

/** The system's code for an error, such as `ENOENT`. */
export function codeOf(error: unknown): string | undefined {
  return (error as NodeJS.ErrnoException | undefined)?.code;
}
