/**
 * Keeps two runs out of one folder, on any file system. Each run puts a ticket there and then looks for others,
 * so of two that start together at least one sees the other. A ticket's name says which process holds it.
 */
import { randomBytes } from 'node:crypto';
import {
  existsSync,
  readdirSync,
  readFileSync,
  readlinkSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { hostname } from 'node:os';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { explainingFailure } from '../../../io/file.js';
import { cacheKey } from '../../../system/cache.js';
import { codeOf, HaloclineError } from '../../../system/errors.js';

const TICKET = /^halocline-([0-9a-f]{12})-(\d+)-(\d+)-[0-9a-f]{8}\.lock$/;
/** A run on another host shows that it lives by rewriting its ticket. */
const HEARTBEAT_MS = 2000;
const STALE_MS = 30_000;
const TRIES = 4;

function orElse<T>(read: () => T, fallback: T): T {
  try {
    return read();
  } catch {
    return fallback;
  }
}

/** The same for processes that can see each other's ids. */
function hostKey(): string {
  const boot = orElse(() => readFileSync('/proc/sys/kernel/random/boot_id', 'utf8'), '');
  return cacheKey(
    hostname(),
    boot,
    orElse(() => readlinkSync('/proc/self/ns/pid'), ''),
  ).slice(0, 12);
}

/** When a process started, which tells it from a later one with its id. It is 0 where the system does not say. */
function birthOf(pid: number): string | undefined {
  try {
    process.kill(pid, 0);
  } catch (error) {
    if (codeOf(error) !== 'EPERM') return undefined;
  }
  const stat = orElse(() => readFileSync(`/proc/${pid}/stat`, 'utf8'), '');
  const [state, ...rest] = stat.slice(stat.lastIndexOf(')') + 2).split(' ');
  return state === 'Z' ? undefined : (rest[18] ?? '0');
}

/** Opening the file makes a network file system look afresh. */
function beatOf(path: string): number | undefined {
  return orElse(() => (readFileSync(path), statSync(path).mtimeMs), undefined);
}

export class FolderLock {
  private readonly path: string;
  private heartbeat: NodeJS.Timeout | undefined;

  private constructor(private readonly folder: string) {
    const holder = `${hostKey()}-${process.pid}-${birthOf(process.pid)}`;
    this.path = join(folder, `halocline-${holder}-${randomBytes(4).toString('hex')}.lock`);
  }

  static async take(folder: string): Promise<FolderLock> {
    const lock = new FolderLock(folder);
    for (let tries = 1; ; tries++) {
      let rival: string | undefined;
      try {
        explainingFailure('write', folder, () => lock.beat('wx'));
        lock.heartbeat = setInterval(() => orElse(() => lock.beat('r+'), undefined), HEARTBEAT_MS).unref();
        rival = await lock.findRival();
      } catch (error) {
        lock.release();
        throw error;
      }
      if (rival === undefined) return lock;
      lock.release();
      if (tries === TRIES)
        throw new HaloclineError(
          `The checkpoint folder ${folder} is in use by another run (${rival}). Wait for it, or choose another folder.`,
        );
      // The other may have seen us and stepped back too.
      await setTimeout(100 * Math.random());
    }
  }

  /** A run that stood still for long enough may have been taken for dead. It must then write nothing more. */
  check(): void {
    if (!existsSync(this.path))
      throw new HaloclineError(
        `The lock on the checkpoint folder ${this.folder} is gone: another run took it over, or it was deleted. This run has stopped, so as not to overwrite anything.`,
      );
  }

  release(): void {
    clearInterval(this.heartbeat);
    orElse(() => rmSync(this.path), undefined);
  }

  private beat(flag: string): void {
    writeFileSync(this.path, `process ${process.pid} on ${hostname()}\n`, { flag });
  }

  /** Describes a live holder, and clears away the tickets of dead ones. */
  private async findRival(): Promise<string | undefined> {
    for (const name of readdirSync(this.folder)) {
      const [, host, pid, birth] = TICKET.exec(name) ?? [];
      const path = join(this.folder, name);
      if (!host || path === this.path) continue;
      const isLive =
        host === hostKey() ? [birth, '0'].includes(birthOf(Number(pid)) ?? '') : await this.hearsBeat(path);
      if (isLive)
        return orElse(() => readFileSync(path, 'utf8').trim().slice(0, 200), '') || `process ${pid}`;
      explainingFailure('write', path, () => rmSync(path, { force: true }));
    }
    return undefined;
  }

  /** Ages are measured against our own ticket, so that both times come from the file server's clock. */
  private async hearsBeat(path: string): Promise<boolean> {
    const last = beatOf(path);
    if (last === undefined) return false;
    const age = Math.max(0, (beatOf(this.path) ?? last) - last);
    for (let silence = age; silence < STALE_MS; silence += HEARTBEAT_MS / 8) {
      await setTimeout(HEARTBEAT_MS / 8);
      const beat = beatOf(path);
      if (beat !== last) return beat !== undefined;
    }
    return false;
  }
}
