import { randomUUID } from 'node:crypto';
import { existsSync, mkdirSync, readdirSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { explainingFailure, makeFolder, syncFolder } from '../../../io/file.js';
import { FolderLock } from './lock.js';
import { MANIFEST, type Manifest, readManifest } from './manifest.js';

const WHOLE = /^checkpoint-(\d{10})$/;
const PARTIAL = /^checkpoint-\d{10}\.partial$/;

function stepsIn(folder: string): number[] {
  return explainingFailure('read', folder, () => readdirSync(folder))
    .flatMap((name) => WHOLE.exec(name)?.[1] ?? [])
    .map(Number)
    .sort((a, b) => b - a);
}

function pathAt(folder: string, step: number): string {
  return join(folder, `checkpoint-${`${step}`.padStart(10, '0')}`);
}

/** The newest manifest in a folder that can be read, without taking the folder. */
export function newestManifest(folder: string): Manifest | undefined {
  for (const step of existsSync(folder) ? stepsIn(folder) : []) {
    try {
      return readManifest(pathAt(folder, step));
    } catch {
      // Resuming will report the damage.
    }
  }
  return undefined;
}

/**
 * A folder of checkpoints. Each is made, and unmade, under a name that ends in `.partial`, so a kill at any
 * moment leaves only whole ones under the proper names.
 */
export class CheckpointFolder {
  private constructor(
    readonly path: string,
    private readonly lock: FolderLock,
    /** The names of the files that a checkpoint of this run has. */
    private readonly files: readonly string[],
  ) {}

  static async open(path: string, files: readonly string[]): Promise<CheckpointFolder> {
    makeFolder(path);
    return new CheckpointFolder(path, await FolderLock.take(path), [...files, MANIFEST]);
  }

  /** The steps that have a checkpoint, newest first. */
  steps(): number[] {
    return stepsIn(this.path);
  }

  pathOf(step: number): string {
    return pathAt(this.path, step);
  }

  /** Adds a checkpoint that `fill` writes. Only then do the others go, except those at the steps `spared`. */
  async add(
    step: number,
    spared: readonly (number | undefined)[],
    fill: (folder: string) => Promise<void>,
  ): Promise<void> {
    const path = this.pathOf(step);
    const partial = `${path}.partial`;
    this.change(() => {
      for (const name of readdirSync(this.path))
        if (PARTIAL.test(name)) rmSync(join(this.path, name), { recursive: true, force: true });
      // One that is already at this step was found damaged.
      if (existsSync(path) && !this.remove(path)) renameSync(path, `${path}.damaged-${randomUUID()}`);
      mkdirSync(partial);
    });
    try {
      await fill(partial);
    } catch (error) {
      this.change(() => rmSync(partial, { recursive: true, force: true }));
      throw error;
    }
    this.change(() => {
      renameSync(partial, path);
      syncFolder(this.path);
      for (const other of this.steps())
        if (other !== step && !spared.includes(other)) this.remove(this.pathOf(other));
    });
  }

  close(): void {
    this.lock.release();
  }

  private change(action: () => void): void {
    this.lock.check();
    explainingFailure('write', this.path, action);
  }

  /** A checkpoint that somebody has put a file of their own in is theirs, and stays. */
  private remove(path: string): boolean {
    if (!readdirSync(path).every((name) => this.files.includes(name))) return false;
    renameSync(path, `${path}.partial`);
    rmSync(`${path}.partial`, { recursive: true });
    return true;
  }
}
