import { inspect } from 'node:util';
import { codeOf, messageOf } from '../system/errors.js';
import { printable } from '../system/format.js';

const writeStdout = process.stdout.write.bind(process.stdout);

/** Prints text that may hold the user's names and paths. */
export function print(text: string): void {
  printStyled(printable(text));
}

/** Prints text with escape codes of our own. */
export function printStyled(text: string): void {
  writeStdout(`${text}\n`);
}

export function printError(text: string): void {
  process.stderr.write(printable(text));
}

export function warn(message: string): void {
  printError(`warning: ${message}\n`);
}

/** From now on only `print` reaches standard output. What a user's file logs goes to standard error. */
export function reserveStdout(): void {
  process.stdout.write = process.stderr.write.bind(process.stderr);
}

/** JSON cannot spell NaN or infinity, so they become the strings that `Number` and Python's `float` accept. */
export function printJson(value: object): void {
  print(
    JSON.stringify(value, (_, item) =>
      typeof item === 'number' && !Number.isFinite(item) ? String(item) : item,
    ),
  );
}

/** A reader that has seen enough, such as `head`, is no reason to fail. Nor is a terminal that has hung up. */
export function tolerateClosedPipes(): void {
  for (const stream of [process.stdout, process.stderr]) {
    stream.on('error', (error) => {
      if (!['EPIPE', 'EIO'].includes(codeOf(error) ?? '')) throw error;
    });
  }
}

/** Goes by name, since a user's file may hold another copy of the class. */
function isHaloclineError(error: unknown): boolean {
  return ['HaloclineError', 'DeviceLostError'].includes((error as Error | undefined)?.name ?? '');
}

/** A fault that the user can mend needs only its message. Anything else keeps its stack. */
export function reportFailure(error: unknown): void {
  printError(`error: ${isHaloclineError(error) ? messageOf(error) : inspect(error)}\n`);
  process.exitCode = 1;
}
