/** A user's project of several files, through the tools that would build it. */
import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';

const inProject = (name) => fileURLToPath(new URL(`project/${name}`, import.meta.url));
const node = (...args) => spawnSync(process.execPath, args, { encoding: 'utf8' });

test('helpers find one another and their numbers across files, whatever has compiled them', () => {
  const { stdout, stderr } = node(inProject('build.js'));
  expect(stderr).toBe('');
  const { expected, found } = JSON.parse(stdout);
  expect(Object.values(found)).toEqual(Array(6).fill(expected));
});

test("an operator's error gives its file and line", () => {
  expect(node('--import', 'tsx', inProject('faulty.ts')).stderr).toContain(
    `(at ${inProject('faulty.ts')}:10)`,
  );
});
