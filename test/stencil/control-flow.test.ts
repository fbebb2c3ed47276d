import fc from 'fast-check';
import { expectJavaScript, parse, row } from './harness.js';
import { cells } from './samples.js';

const targets = fc.constantFrom('a', 'b', 'one.n', 'two.n', 'either.n', 'list[0]', 'list[i % 2]');
const values = fc.oneof(targets, fc.constantFrom('u(0)', 'u(1)', 'u(i)', 'u(-2)', 'i', '1'));
const text = (...parts) =>
  fc
    .tuple(...parts.map((part) => (typeof part === 'string' ? fc.constant(part) : part)))
    .map((all) => all.join(''));
const tests = fc.oneof(
  text(values, ' > ', values),
  text(values, ' < 1 && (', targets, '++, ', values, ')'),
  fc.constantFrom('i === 1', 'u(0) > 0', '!(u(0) > 0)'),
);

/** Statements that assign, alias and jump, nested in branches, loops, switches and functions. */
function statements(depth, jumps) {
  const simple = [
    text(targets, ' = ', values, ' - ', values, ';'),
    text(targets, ' += ', values, ';'),
    fc.constantFrom('either = one;', 'either = two;', 'two = { n: a };', 'list = [b, list[0]];'),
    text('if (', tests, ') ', fc.constantFrom(...jumps)),
  ];
  if (depth === 0) return fc.oneof(...simple);
  const block = (allowed) =>
    fc
      .array(statements(depth - 1, allowed), { minLength: 1, maxLength: 3 })
      .map((list) => `{ ${list.join(' ')} }`);
  const [same, inSwitch] = [block(jumps), block([...jumps, 'break;'])];
  return fc.oneof(
    ...simple.slice(1),
    text('if (', tests, ') ', same),
    text('if (', tests, ') ', same, ' else ', same),
    text('if (', tests, ') { ', same, fc.constantFrom(...jumps), ' }'),
    text(
      `at${depth}: for (let i = 0; i < 2; i++) `,
      block([...jumps, 'break;', 'continue;', `break at${depth};`, `continue at${depth};`]),
    ),
    text(
      'switch (Math.sign(',
      values,
      ')) { case 0: ',
      inSwitch,
      ' default: ',
      inSwitch,
      ' break; case 1: ',
      inSwitch,
      ' }',
    ),
    text('a += (() => { ', block(['return b;', 'return 2;']), ' return 1; })();'),
  );
}

test('random control flow means what it means in JavaScript', () => {
  const bodies = fc.array(statements(3, ['return finish();']), { minLength: 2, maxLength: 4 });
  const property = fc.property(fc.noBias(bodies), (body) => {
    const stage = `({ u }) => {
      let a = 0, b = u(1), i = 0, one = { n: 1 }, two = { n: 2 }, either = one, list = [3, 4];
      const finish = () => ({ out: a + 3 * b + 7 * one.n + 13 * two.n + 29 * either.n + 61 * list[0] + 127 * list[1] });
      ${body.join('\n')}
      return finish();
    }`;
    expectJavaScript(row({ u: cells }, 'f64', ['frozen', 'periodic'][body.length % 2]), parse(stage));
  });
  fc.assert(property, { seed: 1, numRuns: 40, endOnFailure: true });
});
