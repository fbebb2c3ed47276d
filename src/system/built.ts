import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';

/** The path of a built program, for a new thread or process to run. It is the same when tests import the source. */
export function builtProgram(name: 'cli' | 'worker' | 'relay' | 'survey' | 'helper'): string {
  const manifest = createRequire(import.meta.url).resolve('halocline/package.json');
  return join(dirname(manifest), 'dist', 'bin', `${name}.cjs`);
}
