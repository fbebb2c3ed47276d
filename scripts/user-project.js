// What the package check and the example check share: running commands in a project that has Halocline installed.
import { execFileSync } from 'node:child_process';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const repository = fileURLToPath(new URL('..', import.meta.url));
const TIMEOUT_MILLISECONDS = 600_000;

/** Returns standard output, and throws with all the output if the command fails. Caches stay in `folder`. */
export function runIn(folder, command, ...args) {
  // Without `npm_config_yes`, npx would look in a registry for a command that failed to install.
  const env = { ...process.env, XDG_CACHE_HOME: join(folder, '.cache'), npm_config_yes: 'false' };
  const options = { cwd: folder, env, encoding: 'utf8', stdio: 'pipe', timeout: TIMEOUT_MILLISECONDS };
  try {
    return execFileSync(command, args, options);
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout}`, { cause: error });
  }
}

export function tool(name) {
  return join(repository, 'node_modules/.bin', name);
}

/** Checks users' files strictly against the installed package, with no settings but `flags`. */
export function checkTypes(folder, files, ...flags) {
  runIn(folder, tool('tsc'), '--noEmit', '--strict', '--skipDefaultLibCheck', ...flags, ...files);
}
