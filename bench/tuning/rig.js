import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { homedir, tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';

/** The cards that share a link narrow enough to slow them, on each of the rig's machines. */
export const sharedLinks = {
  x79: '01 23',
  'p67-native': '01 23',
  'p67-nf200': '0123',
  'narrow-card': '',
  'narrow-uplink': '12',
  'two-numa': '23',
  unequal: '',
  eight: '0123 4567',
  small: '01',
};

const pathOf = (file) => fileURLToPath(new URL(file, import.meta.url));

/** What on-rig.js reports on one machine. Nothing is stored from before, except what PoCL has compiled. */
export async function tryOnRig(machine, settings, rigOptions = []) {
  const cache = mkdtempSync(join(tmpdir(), 'halocline-rig-bench-'));
  const POCL_CACHE_DIR =
    process.env.POCL_CACHE_DIR ?? join(process.env.XDG_CACHE_HOME ?? join(homedir(), '.cache'), 'pocl');
  const program = [process.execPath, pathOf('on-rig.js'), JSON.stringify(settings)];
  try {
    const { stdout, stderr } = await promisify(execFile)(
      process.execPath,
      [pathOf('../../scripts/rig.js'), ...rigOptions, machine, '--', ...program],
      { env: { ...process.env, XDG_CACHE_HOME: cache, POCL_CACHE_DIR } },
    );
    return { ...JSON.parse(stdout), fellBehind: stderr.includes('commands late') };
  } finally {
    rmSync(cache, { recursive: true, force: true });
  }
}
