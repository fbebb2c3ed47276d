import { spawn } from 'node:child_process';
import { once } from 'node:events';
import {
  accessSync,
  constants,
  existsSync,
  readFileSync,
  realpathSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { cpus } from 'node:os';
import { delimiter, isAbsolute, join, resolve } from 'node:path';
import { text } from 'node:stream/consumers';
import type koffi from 'koffi';
import { scratchFolder } from './scratch.js';
import { cacheKey, lastingCacheFolder, readCached, writeCached } from './cache.js';
import { HaloclineError, messageOf } from './errors.js';
import { STOP_SIGNALS } from './stop-signals.js';

const TOPIC = 'native';

/** The full path of a program on the PATH. Relative entries are skipped, so the working folder supplies nothing. */
export function findProgram(name: string): string | undefined {
  const folders = (process.env.PATH ?? '').split(delimiter).filter(isAbsolute);
  return (name.includes('/') ? [resolve(name)] : folders.map((folder) => join(folder, name))).find((path) => {
    try {
      accessSync(path, constants.X_OK);
      return statSync(path).isFile();
    } catch {
      return false;
    }
  });
}

/** A program's full path and its arguments, from a setting such as `ccache gcc`. Quotes keep spaces in a word. */
export function findCommand(setting: string): string[] | undefined {
  const whole = findProgram(setting);
  if (whole) return [whole];
  const words = setting.match(/(?:"[^"]*"|'[^']*'|\S)+/g) ?? [];
  const [name = '', ...args] = words.map((word) => word.replace(/(["'])(.*?)\1/g, '$2'));
  const program = findProgram(name);
  return program ? [program, ...args] : undefined;
}

/** How to make a shared library from C. */
export interface LibraryRecipe {
  /** As `findCommand` gives it. */
  readonly command: readonly string[];
  /** All that the compiler is told besides the names of the files, so `-shared` too. */
  readonly flags: readonly string[];
  readonly source: string;
  /** What to tell the user if the compiler fails. */
  readonly remedy: string;
}

let processor: string | undefined;

/** A cluster shares home folders between unlike processors, and virtual ones of one name differ in features. */
function processorIdentity(): string {
  if (!existsSync('/proc/cpuinfo')) return `${process.arch} ${cpus()[0]?.model}`;
  const [first] = readFileSync('/proc/cpuinfo', 'utf8').split('\n\n', 1);
  return `${process.arch} ${first.match(/^(model name|flags|Features|CPU part|isa|cpu)\s*:.*$/gm)}`;
}

function fileNameOf({ command, flags, source }: LibraryRecipe): string {
  // Any word may be the compiler itself, behind a wrapper.
  const programs = command.map(findProgram).filter((path) => path !== undefined);
  const versions = programs.map(
    (path) => `${realpathSync(path)} ${statSync(path).size} ${statSync(path).mtimeMs}`,
  );
  return `${cacheKey(source, ...command, ...versions, ...flags, (processor ??= processorIdentity()))}.so`;
}

async function runCompiler({ command, flags }: LibraryRecipe, input: string, output: string, folder: string) {
  const [program, ...args] = command;
  // In a session of its own it does not get the terminal's Ctrl-C, so the run stops as it would at any other time.
  const compiler = spawn(program, [...args, input, '-o', output, ...flags], {
    detached: true,
    env: { ...process.env, TMPDIR: folder },
    stdio: ['ignore', 'ignore', 'pipe'],
    windowsHide: true,
  });
  const [message, [status, signal]] = await Promise.all([text(compiler.stderr), once(compiler, 'close')]);
  return { message: message.trim().slice(0, 1000), status, signal };
}

async function compile(recipe: LibraryRecipe, folder: string, output: string): Promise<void> {
  const input = join(folder, 'library.c');
  writeFileSync(input, recipe.source);
  const attempt = () =>
    runCompiler(recipe, input, output, folder).catch((error: unknown) => ({
      message: messageOf(error),
      status: null,
      signal: null,
    }));
  let outcome = await attempt();
  // A batch scheduler signals every process of a job, and the run needs its kernels even to stop in good order.
  if (STOP_SIGNALS.includes(outcome.signal)) outcome = await attempt();
  const { message, status, signal } = outcome;
  if (status === 0 && existsSync(output)) return;
  const compiler = recipe.command.join(' ');
  if (signal === 'SIGKILL' || STOP_SIGNALS.includes(signal)) {
    const cause = signal === 'SIGKILL' ? ', perhaps for lack of memory' : '';
    throw new HaloclineError(`The build with ${compiler} was interrupted by ${signal}${cause}.`);
  }
  const reason = message || signal || (status === 0 ? 'it made no library' : `exit code ${status}`);
  throw new HaloclineError(`The C compiler ${compiler} failed: ${reason}\n${recipe.remedy}`);
}

/**
 * Calls `open` with the path of a library, from the cache if it is there. Where the cache cannot keep the file,
 * or forbids running code, the path lasts only for that call.
 */
export async function withLibrary<T>(recipe: LibraryRecipe, open: (path: string) => T): Promise<T> {
  const name = fileNameOf(recipe);
  const cache = lastingCacheFolder(TOPIC);
  const stored = readCached(TOPIC, name);
  try {
    if (cache && stored) return open(join(cache, name));
  } catch {
    // A file system mounted `noexec` fails only now. Any other fault shows again below.
  }
  const scratch = scratchFolder(cache ? [cache] : []);
  const path = join(scratch.path, name);
  try {
    if (stored) writeFileSync(path, stored);
    else await compile(recipe, scratch.path, path);
    try {
      if (cache && !stored && writeCached(TOPIC, name, readFileSync(path))) return open(join(cache, name));
    } catch {
      // As above.
    }
    return open(path);
  } finally {
    scratch.remove();
  }
}

/** Builds a library if it is not in the cache, and loads it. */
export async function loadLibrary(recipe: LibraryRecipe): Promise<ReturnType<typeof koffi.load>> {
  const { default: ffi } = await import('koffi');
  return withLibrary(recipe, (path) => ffi.load(path));
}
