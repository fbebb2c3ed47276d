import { spawnSync } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { stencil } from 'halocline';
import { parse, row } from './harness.js';
import { interpret } from './interpreter.js';

const inProject = (name) => fileURLToPath(new URL(`project/${name}`, import.meta.url));
const node = (...args) => spawnSync(process.execPath, args, { encoding: 'utf8' });

const applied = (constants) =>
  interpret(
    stencil(row({ u: Float64Array.of(5) }), { constants }).apply(({ u }, { helper }) => ({
      out: helper(u(0)),
    })),
    1,
  ).fields.out[0];

test('helpers find one another and their numbers across files, whatever has compiled them', () => {
  const { stdout, stderr } = node(inProject('build.js'));
  expect(stderr).toBe('');
  const { expected, found } = JSON.parse(stdout);
  expect(Object.values(found)).toEqual(Array(6).fill(expected));
});

test('a helper sees a constant by name, and is never given another value than JavaScript would give it', () => {
  const gain = Number('3');
  const helper = (x) => gain * x;
  expect(applied({ helper, gain })).toBe(15);
  expect(applied({ helper: parse('(x) => gain * x'), gain: 4 })).toBe(20);
  expect(() => applied({ helper, gain: 4 })).toThrow(
    /'gain' is 3 where this helper was written, but the constant .* is 4/,
  );
  expect(() => applied({ helper })).toThrow(/'gain' is not defined/);
});

test('an import that is not among the constants is named as the user wrote it', () => {
  const helper = parse('((_diff) => (x) => (0, _diff.diff)(x))({ diff: (x) => x })');
  expect(() => applied({ helper })).toThrow(/'diff' is not defined/);
});

test("an operator's error gives its file and line", () => {
  expect(node('--import', 'tsx', inProject('faulty.ts')).stderr).toContain(
    `(at ${inProject('faulty.ts')}:10)`,
  );
});
