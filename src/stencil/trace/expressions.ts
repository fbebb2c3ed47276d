import type * as ast from 'acorn';
import { keyOf, referenceTo } from './assignment.js';
import { assignEntries, itemsOf, newList, newStruct, setEntry } from './collections.js';
import { getMember, hasMember } from './members.js';
import { binary, isNullish, toBool, toNumber, toText, unary } from './operators.js';
import type { Tracer } from './tracer.js';
import { compilerHelper, isCoverageCounter, isMinifiedNaming } from './transpiled.js';
import {
  ABSENT,
  is,
  isContainer,
  isFunction,
  isNothing,
  NULL,
  UNDEFINED,
  type Scope,
  type Value,
} from './values.js';

function undefinedName(t: Tracer, name: string): never {
  return t.fail(
    `'${name}' is not defined inside the operator, which is compiled from its text and cannot see the variables around it. ` +
      `Pass it in params or constants, as in stencil(volume, { constants: { ${name} } }), ` +
      `and take it from the second argument: (fields, { ${name} }) => ...`,
  );
}

function lookUp(t: Tracer, name: string, scope: Scope): Value | undefined {
  const binding = scope.find(name);
  if (binding) return t.paths.read(binding);
  return t.globals.get(name) ?? compilerHelper(t, name) ?? scope.outside?.(name);
}

function variable(t: Tracer, name: string, scope: Scope): Value {
  return lookUp(t, name, scope) ?? undefinedName(t, name);
}

/** What compilers call a module whose import they have rewritten, as jiti's `_diff` or tsc's `diff_1`. */
const MODULE_NAME = /^_|_\d+$|^exports$|^import_/;

/** `module.name`, which is how an imported helper looks in CommonJS. Any other member gives nothing. */
function imported(
  t: Tracer,
  { object, property, computed }: ast.MemberExpression,
  scope: Scope,
): Value | undefined {
  if (object.type !== 'Identifier' || property.type !== 'Identifier' || computed) return undefined;
  if (lookUp(t, object.name, scope) !== undefined) return undefined;
  const value = scope.outside?.(object.name, property.name);
  return value === undefined && MODULE_NAME.test(object.name)
    ? undefinedName(t.at(property), property.name)
    : value;
}

function list(
  t: Tracer,
  nodes: readonly (ast.Expression | ast.SpreadElement | null)[],
  scope: Scope,
): Value[] {
  return nodes.flatMap((node) => {
    if (node?.type !== 'SpreadElement') return [node ? t.evaluate(node, scope) : ABSENT];
    const spread = t.evaluate(node.argument, scope);
    return itemsOf(t.at(node), spread);
  });
}

function object(t: Tracer, node: ast.ObjectExpression, scope: Scope): Value {
  const made = newStruct(t, []);
  for (const part of node.properties) {
    if (part.type === 'SpreadElement') {
      assignEntries(t, made, [t.evaluate(part.argument, scope)]);
    } else {
      if (part.kind !== 'init') t.at(part).fail('Operators cannot use getters or setters. Write a function.');
      const key = keyOf(t, part, scope);
      const name = toText(t.at(part.key), key);
      setEntry(t, made, name, t.evaluate(part.value, scope));
      t.origins.set(made.entries.get(name)!, t.at(part).site);
    }
  }
  return made;
}

/** `left && right` and its kin, which give one of their operands. */
function logical(t: Tracer, operator: string, left: Value, right: () => Value): Value {
  if (operator === '??') return t.paths.branch(isNullish(t, left), right, () => left);
  const test = toBool(t, left);
  if (operator === '||') return t.paths.branch(test, () => left, right);
  return t.paths.branch(test, right, () =>
    t.across(left, (one) => (isContainer(one) ? { ...one, unreachable: true } : one)),
  );
}

/** A loop walks `a + b + c + ...`, which leans left and may be thousands long. */
function chain(t: Tracer, node: ast.BinaryExpression | ast.LogicalExpression, scope: Scope): Value {
  const links: (typeof node)[] = [];
  let first: ast.AnyNode = node;
  for (; first.type === 'BinaryExpression' || first.type === 'LogicalExpression'; first = first.left)
    links.push(first);
  return links.reduceRight(
    (left, link) => {
      if (link.type === 'LogicalExpression')
        return logical(t, link.operator, left, () => t.evaluate(link.right, scope));
      const right = t.evaluate(link.right, scope);
      if (link.operator === 'in') return hasMember(t.at(link), right, left);
      return binary(t.at(isFunction(right) ? link.right : link), link.operator, left, right);
    },
    t.evaluate(first, scope),
  );
}

function assignment(t: Tracer, node: ast.AssignmentExpression, scope: Scope): Value {
  const target = referenceTo(t, node.left, scope);
  const operator = node.operator.slice(0, -1);
  const store = (value: Value): Value => (target.set(value), value);
  if (operator === '') return store(t.evaluate(node.right, scope));
  const old = target.get();
  if (['&&', '||', '??'].includes(operator))
    return logical(t, operator, old, () => store(t.evaluate(node.right, scope)));
  const right = t.evaluate(node.right, scope);
  return store(binary(t.at(node), operator, old, right));
}

function update(t: Tracer, node: ast.UpdateExpression, scope: Scope): Value {
  if (isCoverageCounter(node.argument, scope)) return 0;
  const target = referenceTo(t, node.argument, scope);
  const old = toNumber(t, target.get());
  const next = t.terms.apply(node.operator === '++' ? 'add' : 'sub', old, 1);
  target.set(next);
  return node.prefix ? next : old;
}

/** What the rest of `a?.b.c` sees once `a` has been found missing. */
const SKIPPED = { ...UNDEFINED };

/** Continues a chain of members and calls from `target`, except where a `?.` has cut it short. */
function follow(t: Tracer, target: Value, optional: boolean, next: (target: Value) => Value): Value {
  if (!optional) return target === SKIPPED ? target : next(target);
  return t.onEach(target, (one) => (isNothing(one) ? SKIPPED : next(one)));
}

function member(t: Tracer, node: ast.MemberExpression, target: Value, scope: Scope): Value {
  return follow(t, target, node.optional, (one) => {
    const key = keyOf(t, node, scope);
    return getMember(t.at(node), one, key);
  });
}

function call(t: Tracer, node: ast.CallExpression, scope: Scope): Value {
  if (isMinifiedNaming(t, node, scope)) {
    const named = t.evaluate(node.arguments[0], scope);
    if (is(named, 'closure')) return named;
  }
  const { callee } = node;
  const isMethod = callee.type === 'MemberExpression' && imported(t, callee, scope) === undefined;
  const self = isMethod ? t.evaluate(callee.object, scope) : UNDEFINED;
  const fn = isMethod ? member(t, callee, self, scope) : t.evaluate(callee, scope);
  return follow(t, fn, node.optional, (one) => {
    const args = list(t, node.arguments, scope);
    return t.at(node).call(one, args, self);
  });
}

export function evaluate(t: Tracer, node: ast.AnyNode, scope: Scope): Value {
  t.at(node).work(1);
  switch (node.type) {
    case 'Literal':
      if (node.regex || node.bigint)
        t.fail('Operators cannot use regular expressions or BigInt. Use numbers.');
      return (node.value as Value | null) ?? NULL;
    case 'TemplateLiteral': {
      const parts = node.expressions.map((part) => toText(t, t.evaluate(part, scope)));
      return t.text(node.quasis.map(({ value }, index) => value.cooked + (parts[index] ?? '')).join(''));
    }
    case 'Identifier':
      return variable(t, node.name, scope);
    case 'ThisExpression':
      if (!scope.find('this'))
        t.fail("An operator cannot see 'this'. Pass what it needs in params or constants.");
      return variable(t, 'this', scope);
    case 'ArrayExpression':
      return newList(t, list(t, node.elements, scope));
    case 'ObjectExpression':
      return object(t, node, scope);
    case 'FunctionExpression':
    case 'ArrowFunctionExpression':
      return t.closure(node, scope);
    case 'UnaryExpression': {
      const value = t.evaluate(node.argument, scope);
      return unary(t.at(node), node.operator, value);
    }
    case 'BinaryExpression':
    case 'LogicalExpression':
      return chain(t, node, scope);
    case 'ConditionalExpression':
      return t.paths.branch(
        toBool(t, t.evaluate(node.test, scope)),
        () => t.evaluate(node.consequent, scope),
        () => t.evaluate(node.alternate, scope),
      );
    case 'AssignmentExpression':
      return assignment(t, node, scope);
    case 'UpdateExpression':
      return update(t, node, scope);
    case 'SequenceExpression':
      return list(t, node.expressions, scope).at(-1)!;
    case 'MemberExpression':
      return imported(t, node, scope) ?? member(t, node, t.evaluate(node.object, scope), scope);
    case 'ChainExpression':
      return t.across(t.evaluate(node.expression, scope), (one) => (one === SKIPPED ? UNDEFINED : one));
    case 'CallExpression':
      return call(t, node, scope);
    case 'NewExpression':
      if (node.callee.type === 'Identifier' && node.callee.name === 'Array' && !scope.find('Array')) {
        return t.call(t.globals.get('Array')!, list(t, node.arguments, scope));
      }
      return t.fail('Operators cannot use new. Write a plain array or object.');
    default:
      return t.unsupported(node);
  }
}
