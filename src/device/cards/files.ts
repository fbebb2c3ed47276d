// Looking at system files, any of which may be missing or forbidden.
import { readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';

export function attempt<T>(look: () => T, otherwise: T): T {
  try {
    return look();
  } catch {
    return otherwise;
  }
}

export function namesIn(folder: string): string[] {
  return attempt(() => readdirSync(folder).sort(), []);
}

export function pathsIn(folder: string): string[] {
  return namesIn(folder).map((name) => join(folder, name));
}

export function textIn(file: string): string {
  return attempt(() => readFileSync(file, 'utf8').trim(), '');
}

/** Changes whenever the file does. */
export function stampOf(file: string): string {
  return `${file} ${attempt(() => statSync(file).ctimeMs, 0)}`;
}
