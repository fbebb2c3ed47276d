import { execFileSync } from 'node:child_process';
import { mkdirSync } from 'node:fs';
import { jobCores, nodeOfCard, numaNodes } from '../../../src/system/numa.js';
import { scratchFolder } from '../../io/scratch.js';

const scratch = scratchFolder();
const [first, ...others] = jobCores();
const [NEAR, FAR, UNKNOWN] = ['0000:17:00.0', '0000:b1:00.0', '0000:01:00.0'];

/** Node 1 has one of the job's cores and one that is not the job's. Node 10 has none of the job's. */
beforeAll(() => {
  const files = {
    'devices/system/node/node0/cpulist': `${others}`,
    'devices/system/node/node1/cpulist': `${first},4000`,
    'devices/system/node/node10/cpulist': '4001-4004',
    [`bus/pci/devices/${NEAR}/numa_node`]: '1',
    [`bus/pci/devices/${FAR}/numa_node`]: '10',
    [`bus/pci/devices/${UNKNOWN}/numa_node`]: '-1',
  };
  for (const [path, text] of Object.entries(files)) {
    mkdirSync(scratch(path.replace(/[^/]+$/, '')), { recursive: true });
    scratch(path, `${text}\n`);
  }
});

test("a card's node has only the cores that the job was given", () => {
  expect([NEAR, FAR, UNKNOWN].map((card) => nodeOfCard(card, scratch('')))).toEqual([
    { id: 1, cores: [first] },
    { id: 10, cores: [] },
    undefined,
  ]);
  expect(numaNodes(scratch('')).at(-1)).toEqual({ id: 1, cores: [first] });
  expect(numaNodes(scratch('nothing'))).toEqual([]);
});

(process.platform === 'linux' && others.length > 0 ? test : test.skip)(
  'every thread of a worker moves to its node, and back when it is reused',
  () => {
    const script = `
      import { readdirSync, readFileSync } from 'node:fs';
      import { nodeOfCard, parseCoreList, pinTo } from '${new URL('../../../dist/src/system/numa.js', import.meta.url)}';
      const coresOf = (thread) =>
        parseCoreList(/Cpus_allowed_list:(.*)/.exec(readFileSync('/proc/self/task/' + thread + '/status', 'utf8'))[1]);
      for (const card of process.argv.slice(2)) {
        await pinTo(nodeOfCard(card, process.argv[1]), 'process');
        console.log([...new Set(readdirSync('/proc/self/task').map((thread) => coresOf(thread).join()))].join(' '));
      }`;
    const args = ['--input-type=module', '-e', script, scratch(''), NEAR, FAR, NEAR, UNKNOWN];
    const lines = execFileSync(process.execPath, args, { encoding: 'utf8' }).trim().split('\n');
    expect(lines).toEqual([`${first}`, `${jobCores()}`, `${first}`, `${jobCores()}`]);
  },
);
