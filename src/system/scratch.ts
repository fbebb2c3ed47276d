import { spawn } from 'node:child_process';
import { mkdtempSync, rmSync, statfsSync } from 'node:fs';
import type { Socket } from 'node:net';
import { tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { HaloclineError, messageOf } from './errors.js';

/** A temporary folder that only this user can enter. */
export interface ScratchFolder {
  readonly path: string;
  /** Removes it now. Otherwise it goes when the thread that made it ends, however that ends. */
  remove(): void;
}

/** A socket's path has about 100 bytes, and its own name needs some of them. */
const MAX_PARENT_BYTES = 50;
const MIN_FREE_BYTES = 2 ** 25;

/** `TMPDIR`, then the usual places. One with a long name goes last. */
function parentFolders(): string[] {
  const chosen = resolve(tmpdir());
  const usual = process.platform === 'win32' ? [] : ['/tmp', '/var/tmp', '/dev/shm'];
  return Buffer.byteLength(chosen) <= MAX_PARENT_BYTES ? [chosen, ...usual] : [...usual, chosen];
}

function makeFolder(lastResorts: readonly string[]): string {
  const failures = [];
  for (const parent of new Set([...parentFolders(), ...lastResorts])) {
    try {
      const { bavail, bsize, blocks } = statfsSync(parent);
      // Some file systems report no size at all.
      if (blocks > 0 && bavail * bsize < MIN_FREE_BYTES) throw new Error(`${parent} is full`);
      return mkdtempSync(join(parent, 'halocline-'));
    } catch (error) {
      failures.push(messageOf(error));
    }
  }
  throw new HaloclineError(
    `Cannot make a temporary folder: ${failures.join('; ')}. Set TMPDIR to a folder that you can write to.`,
  );
}

/**
 * A killed process or a terminated thread runs no exit handler, but its pipes close. So a shell in a session of its
 * own waits on one, and then removes the folder. Returns a way to dismiss it.
 */
function removeWhenGone(path: string): () => void {
  if (process.platform === 'win32') return () => undefined;
  const script = 'trap "" INT TERM HUP USR2; read _; rm -rf -- "$1"';
  const shell = spawn('/bin/sh', ['-c', script, 'sh', path], {
    cwd: '/',
    detached: true,
    env: { PATH: '/usr/bin:/bin' },
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  shell.on('error', () => undefined).unref();
  (shell.stdin as Socket | null)?.unref();
  return () => shell.stdin?.destroy();
}

const inUse = new Set<ScratchFolder>();
const removeAll = (): void => inUse.forEach((folder) => folder.remove());

/** Makes a temporary folder with a short path, also where `TMPDIR` is missing, full or long. */
export function scratchFolder(lastResorts: readonly string[] = []): ScratchFolder {
  const path = makeFolder(lastResorts);
  const dismiss = removeWhenGone(path);
  const folder = {
    path,
    remove() {
      rmSync(path, { recursive: true, force: true });
      dismiss();
      inUse.delete(folder);
      if (inUse.size === 0) process.off('exit', removeAll);
    },
  };
  if (inUse.size === 0) process.on('exit', removeAll);
  inUse.add(folder);
  return folder;
}
