/** Assigning to variables, properties and destructuring patterns. */
import type { AnyNode, AssignmentProperty, MemberExpression, Pattern, Property } from 'acorn';
import { itemsOf, newList, withoutKeys } from './collections.js';
import { getMember, setMember } from './members.js';
import type { Operand } from '../terms.js';
import type { Tracer } from './tracer.js';
import { is, UNDEFINED, type Scope, type Value } from './values.js';

export function keyOf(
  t: Tracer,
  node: MemberExpression | Property | AssignmentProperty,
  scope: Scope,
): Value {
  const key = node.type === 'MemberExpression' ? node.property : node.key;
  return !node.computed && key.type === 'Identifier' ? key.name : t.evaluate(key, scope);
}

export interface Reference {
  get(): Value;
  set(value: Value): void;
}

/** The target of an assignment, with its object and key evaluated once. */
export function referenceTo(t: Tracer, node: AnyNode, scope: Scope): Reference {
  if (node.type === 'MemberExpression') {
    const [target, key] = [t.evaluate(node.object, scope), keyOf(t, node, scope)];
    return {
      get: () => getMember(t.at(node), target, key),
      set: (value) => setMember(t.at(node), target, key, value),
    };
  }
  if (node.type !== 'Identifier') {
    return { get: () => UNDEFINED, set: (value) => assign(t, node as Pattern, value, scope) };
  }
  const binding =
    scope.find(node.name) ??
    t
      .at(node)
      .fail(
        `An operator cannot change '${node.name}', which is outside it. Keep state in a field, or use a reduction.`,
      );
  return { get: () => t.paths.read(binding), set: (value) => t.paths.write(binding, value) };
}

/** Assigns to a pattern whose names are already declared. */
export function assign(t: Tracer, pattern: Pattern, value: Value, scope: Scope): void {
  switch (pattern.type) {
    case 'AssignmentPattern': {
      const isMissing = t.test(value, (one) => is(one, 'undefined')) as Operand;
      const chosen = t.paths.branch(
        isMissing,
        () => t.evaluate(pattern.right, scope),
        () => value,
      );
      return assign(t, pattern.left, chosen, scope);
    }
    case 'ArrayPattern':
      return assignEach(t, pattern.elements, itemsOf(t.at(pattern), value), scope);
    case 'ObjectPattern': {
      const taken: Value[] = [];
      for (const part of pattern.properties) {
        if (part.type === 'RestElement') return assign(t, part.argument, withoutKeys(t, value, taken), scope);
        taken.push(keyOf(t, part, scope));
        assign(t, part.value, getMember(t.at(part.key), value, taken.at(-1)!), scope);
      }
      return;
    }
    default:
      return referenceTo(t, pattern, scope).set(value);
  }
}

/** Assigns a list of values to the parts of an array pattern, or to a function's parameters. */
export function assignEach(
  t: Tracer,
  patterns: readonly (Pattern | null)[],
  values: Value[],
  scope: Scope,
): void {
  patterns.forEach((pattern, index) => {
    if (pattern?.type === 'RestElement')
      return assign(t, pattern.argument, newList(t, values.slice(index)), scope);
    if (!pattern) return;
    const value =
      values[index] ?? t.at(pattern).mistake(`This has no value, since only ${values.length} were given.`);
    assign(t, pattern, value, scope);
  });
}
