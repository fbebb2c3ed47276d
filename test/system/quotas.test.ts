import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { cpuQuota } from '../../src/system/cores.js';
import { memoryQuota } from '../../src/system/memory.js';

test.each([
  ['no control groups', '', {}, [Infinity, Infinity]],
  ['no limits', '0::/', { 'cpu.max': 'max 100000', 'memory.max': 'max' }, [Infinity, Infinity]],
  ['a container', '0::/', { 'cpu.max': '250000 100000', 'memory.max': '4096' }, [2.5, 4096]],
  [
    "a job's limits above its task",
    '0::/job/task',
    {
      'job/cpu.max': '400000 100000',
      'job/task/cpu.max': 'max 100000',
      'job/memory.max': '512',
      'job/task/memory.max': '999',
    },
    [4, 512],
  ],
  [
    "version 1, told the host's path",
    '5:memory:/docker/abc\n3:cpu,cpuacct:/docker/abc\n2:cpuset:/',
    {
      'cpu/cpu.cfs_quota_us': '50000',
      'cpu/cpu.cfs_period_us': '100000',
      'memory/memory.limit_in_bytes': '64',
    },
    [0.5, 64],
  ],
  [
    'version 1 with no quota',
    '3:cpu:/',
    { 'cpu/cpu.cfs_quota_us': '-1', 'cpu/cpu.cfs_period_us': '100000' },
    [Infinity, Infinity],
  ],
])('quotas with %s', (_, memberships, limits, expected) => {
  const root = mkdtempSync(join(tmpdir(), 'halocline-cgroup-'));
  const put = (path, text) => {
    mkdirSync(dirname(join(root, path)), { recursive: true });
    writeFileSync(join(root, path), `${text}\n`);
  };
  put('proc/self/cgroup', memberships);
  for (const [file, text] of Object.entries(limits)) put(`sys/fs/cgroup/${file}`, text);
  const quotas = [cpuQuota(root), memoryQuota(root)];
  rmSync(root, { recursive: true });
  expect(quotas).toEqual(expected);
});
