/** What compilers, minifiers and coverage tools add to a function, and what it means. */
import type { AnyNode, CallExpression, TryStatement } from 'acorn';
import { iteratorOf } from './array-methods.js';
import { assignEntries, itemsOf, newList, withoutKeys } from './collections.js';
import { type KnownScopes, scopeWith } from './inspector.js';
import { setMember } from './members.js';
import { unary } from './operators.js';
import type { Tracer } from './tracer.js';
import { builtin, type Scope, type Value } from './values.js';

type Helper = (t: Tracer, args: Value[]) => Value;

const itself: Helper = (_, [value]) => value;
const copy: Helper = (t, [list]) => newList(t, itemsOf(t, list));
const assign: Helper = (t, [target, ...sources]) => assignEntries(t, target, sources);
const rest: Helper = (t, [source, keys]) => withoutKeys(t, source, itemsOf(t, keys));

/** The run-time helpers of tsc, esbuild and swc. */
const helpers = new Map<string, Helper>(
  Object.entries<Helper>({
    __name: itself,
    __read: copy,
    __values: (t, [list]) => iteratorOf(t, list),
    __spreadArray: (t, [to, from]) => newList(t, [...itemsOf(t, to), ...itemsOf(t, from)]),
    __assign: assign,
    __rest: rest,
    __spreadValues: assign,
    __spreadProps: assign,
    __objRest: rest,
    __restKey: itself,
    __pow: (t, args) => t.call(t.member(t.globals.get('Math')!, 'pow'), args),
    _sliced_to_array: copy,
    _to_array: copy,
    _to_consumable_array: copy,
    _type_of: (t, [value]) => unary(t, 'typeof', value),
    _extends: assign,
    _object_spread: assign,
    _object_spread_props: assign,
    _object_without_properties: rest,
    _to_property_key: itself,
    _define_property: (t, [target, key, value]) => (setMember(t, target, key, value), target),
  }),
);

export function compilerHelper(t: Tracer, name: string): Value | undefined {
  // Bundlers number a helper when two modules have one.
  const helper = helpers.get(name.replace(/\$?\d+$/, ''));
  return helper && builtin((args) => helper(t, args));
}

/** Istanbul's `cov_1x2y().s[3]++`. */
export function isCoverageCounter(target: AnyNode, scope: Scope): boolean {
  let root = target;
  while (root.type === 'MemberExpression') root = root.object;
  if (root.type !== 'CallExpression' || root.callee.type !== 'Identifier') return false;
  return root.callee.name.startsWith('cov_') && !scope.find(root.callee.name);
}

const knownScopes: KnownScopes = new WeakMap();

/** Whether a variable around a function may be what redefines a function's name. Without an inspector, any may. */
function mayRename(fn: object, name: string): boolean {
  const scope = scopeWith(name, fn, knownScopes);
  if (!scope) return true;
  return (
    typeof scope[name] === 'function' &&
    Function.prototype.toString.call(scope[name]).includes('configurable')
  );
}

/** esbuild's `__name(fn, 'name')` after minifying has cut `__name` to a letter or two. A user's `D(u, 'x')` looks the same. */
export function isMinifiedNaming(
  t: Tracer,
  { callee, arguments: args }: CallExpression,
  scope: Scope,
): boolean {
  if (callee.type !== 'Identifier' || callee.name.length > 2 || scope.find(callee.name)) return false;
  const isNaming = args.length === 2 && args[1].type === 'Literal' && typeof args[1].value === 'string';
  return isNaming && scope.outside?.(callee.name) === undefined && mayRename(t.site.fn, callee.name);
}

/** A `for...of` lowered to ES5, whose `catch` and `finally` only close the iterator. */
export function isLoweredLoop({ block, handler, finalizer }: TryStatement, text: string): boolean {
  const [first] = block.body;
  if (!handler || !finalizer || block.body.length !== 1 || first.type !== 'ForStatement') return false;
  return /Symbol\.iterator|__values\(/.test(text.slice(first.start, first.body.start));
}
