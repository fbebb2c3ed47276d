import type { Operand } from '../terms.js';
import type { UntilTest } from '../until-test.js';
import { type KnownScopes, scopeWith } from './inspector.js';
import { Interpreter } from './interpreter.js';
import { toBool } from './operators.js';
import { parseFunction } from './source.js';
import { givenStruct, type Outside, Scope } from './values.js';

/**
 * What an `until` tests, with the reductions as params and the numbers around it filled in. It is ordinary JavaScript,
 * so one that does more than test gives nothing.
 */
export function traceUntil(until: object, reductions: readonly string[]): Operand | undefined {
  const known: KnownScopes = new WeakMap();
  const outside: Outside = (name, member) => {
    const variable = scopeWith(name, until, known)?.[name];
    const value: unknown =
      member === undefined ? variable : Object.getOwnPropertyDescriptor(Object(variable), member)?.value;
    return typeof value === 'number' ? value : undefined;
  };
  try {
    const start = parseFunction(until, 'until');
    const t = new Interpreter('until', '', start);
    const values = givenStruct(reductions.map((name, index) => [name, t.terms.leaf('param', index)]));
    return toBool(t, t.call(t.closure(start.node, new Scope(undefined, outside)), [values]));
  } catch {
    return undefined;
  }
}

const untraceable = new WeakSet<object>();

/** An `until` as it stands now, for workers to evaluate. The numbers around it may change, so trace it for each burst. */
export function untilTestOf(until: object, reductions: readonly string[]): UntilTest | undefined {
  const verdict = untraceable.has(until) ? undefined : traceUntil(until, reductions);
  if (verdict !== undefined) return { verdict };
  untraceable.add(until);
  return undefined;
}

/** The reductions that an `until` names in its parameter, as in `({ left }) => ...`, and has no default for. */
export function reductionsNamedBy(until: object): string[] {
  try {
    const [pattern] = parseFunction(until, 'until').node.params;
    return (pattern?.type === 'ObjectPattern' ? pattern.properties : []).flatMap((property) =>
      property.type === 'Property' &&
      !property.computed &&
      property.key.type === 'Identifier' &&
      property.value.type === 'Identifier'
        ? [property.key.name]
        : [],
    );
  } catch {
    return [];
  }
}
