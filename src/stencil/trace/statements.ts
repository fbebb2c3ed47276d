import type * as ast from 'acorn';
import { limits } from '../limits.js';
import type { Operand } from '../terms.js';
import { assign } from './assignment.js';
import { itemsOf, keysOf } from './collections.js';
import { namesIn } from './declarations.js';
import { binary, toBool } from './operators.js';
import type { Jump, Tracer } from './tracer.js';
import { isLoweredLoop } from './transpiled.js';
import { is, Scope, UNDEFINED } from './values.js';

/** Runs `body`, and then gathers the paths that jumped to its end. */
function withJump(t: Tracer, type: Jump['type'], labels: Jump['labels'], body: (jump: Jump) => void): void {
  const [mark, jump] = [t.paths.mark(), { type, labels, paths: [] }];
  t.frame.jumps.push(jump);
  body(jump);
  t.frame.jumps.pop();
  t.paths.join(mark, jump.paths);
}

/** A scope with the `let`, `const` and functions of some statements. */
function blockScope(
  t: Tracer,
  statements: readonly (ast.AnyNode | null | undefined)[],
  parent: Scope,
): Scope {
  const scope = new Scope(parent);
  for (const node of statements) {
    if (node?.type === 'FunctionDeclaration')
      scope.names.set(node.id!.name, t.paths.bind(t.closure(node, scope)));
    if (node?.type !== 'VariableDeclaration' || node.kind === 'var') continue;
    for (const name of node.declarations.flatMap(({ id }) => namesIn(id)))
      scope.names.set(name, t.paths.bind(UNDEFINED));
  }
  return scope;
}

function block(t: Tracer, statements: readonly ast.Statement[], parent: Scope): void {
  const scope = blockScope(t, statements, parent);
  for (const statement of statements) execute(t, statement, scope);
  scope.close();
}

function iterate(
  t: Tracer,
  loop: ast.Statement & { body: ast.Statement },
  scope: Scope,
  labels: string[],
): void {
  t.at(loop).unroll();
  withJump(t, 'ContinueStatement', [undefined, ...labels], () => execute(t, loop.body, scope));
}

function loop(
  t: Tracer,
  node: ast.ForStatement | ast.WhileStatement | ast.DoWhileStatement,
  parent: Scope,
  labels: string[],
): void {
  const { init, update } = node as Partial<ast.ForStatement>;
  let scope = blockScope(t, [init], parent);
  if (init?.type === 'VariableDeclaration') execute(t, init, scope);
  else if (init) t.evaluate(init, scope);
  withJump(t, 'BreakStatement', [undefined], (exit) => {
    for (let round = 0, varying = 0; t.paths.current; round++) {
      const [before, isTested] = [t.paths.current, round > 0 || node.type !== 'DoWhileStatement'];
      const left = t.paths.fork(node.test && isTested ? toBool(t, t.evaluate(node.test, scope)) : true);
      if (left) exit.paths.push(left);
      if (t.paths.current) iterate(t, node, scope, labels);
      if (!t.paths.current) return;
      if (t.paths.current !== before && ++varying > limits.varyingIterations) {
        t.at(node.test ?? node).fail(
          `Loops are unrolled, so this one needs a constant bound, and at most ${limits.varyingIterations} iterations if cells leave it early. ` +
            'Take the bound from constants, or write for (let i = 0; i < 20; i++) { if (done) break; ... }.',
        );
      }
      // A function made in one iteration keeps that iteration's counter.
      if (scope.captured) {
        const names = [...scope.names];
        scope = new Scope(parent);
        for (const [name, binding] of names) scope.names.set(name, t.paths.bind(t.paths.read(binding)));
      }
      if (update) t.evaluate(update, scope);
    }
  });
  scope.close();
}

function loopOver(
  t: Tracer,
  node: ast.ForOfStatement | ast.ForInStatement,
  parent: Scope,
  labels: string[],
): void {
  const source = t.evaluate(node.right, parent);
  t.at(node.right);
  const current = () =>
    node.type === 'ForOfStatement'
      ? itemsOf(t, source)
      : [...keysOf(t, source), ...((is(source, 'object') && source.inherited) || [])];
  const { left } = node;
  const items = current();
  withJump(t, 'BreakStatement', [undefined], () => {
    for (let index = 0; index < items.length && t.paths.current; index++) {
      const scope = blockScope(t, [left], parent);
      // An entry is read when its turn comes, since the body may have changed it.
      const item = node.type === 'ForOfStatement' ? t.member(source, index) : items[index];
      assign(t, left.type === 'VariableDeclaration' ? left.declarations[0].id : left, item, scope);
      iterate(t, node, scope, labels);
      scope.close();
    }
    if (t.paths.current && current().length !== items.length) {
      t.at(node.right).fail('This grows while the loop goes over it. Add the new entries to another array.');
    }
  });
}

function switchOn(t: Tracer, node: ast.SwitchStatement, parent: Scope): void {
  const value = t.evaluate(node.discriminant, parent);
  const scope = blockScope(
    t,
    node.cases.flatMap(({ consequent }) => consequent),
    parent,
  );
  withJump(t, 'BreakStatement', [undefined], (exit) => {
    const mark = t.paths.mark();
    const entries = node.cases.map(({ test }) => {
      if (!test || !t.paths.current) return undefined;
      return t.paths.fork(t.terms.not(binary(t, '===', value, t.evaluate(test, scope)) as Operand));
    });
    const fallback = node.cases.findIndex(({ test }) => !test);
    if (fallback < 0) exit.paths.push(t.paths.leave());
    else entries[fallback] = t.paths.leave();
    node.cases.forEach(({ consequent }, index) => {
      t.paths.join(mark, [entries[index]]);
      for (const statement of consequent) execute(t, statement, scope);
    });
  });
  scope.close();
}

export function execute(t: Tracer, node: ast.Statement, scope: Scope, labels: string[] = []): void {
  if (!t.paths.current) return;
  switch (node.type) {
    case 'EmptyStatement':
    case 'DebuggerStatement':
    case 'FunctionDeclaration':
      return;
    case 'ExpressionStatement':
      return void t.evaluate(node.expression, scope);
    case 'BlockStatement':
      return block(t, node.body, scope);
    case 'VariableDeclaration':
      for (const { id, init } of node.declarations) if (init) assign(t, id, t.evaluate(init, scope), scope);
      return;
    case 'IfStatement': {
      const arm = (body?: ast.Statement | null) => () => (body && execute(t, body, scope), UNDEFINED);
      return void t.paths.branch(
        toBool(t, t.evaluate(node.test, scope)),
        arm(node.consequent),
        arm(node.alternate),
      );
    }
    case 'ReturnStatement':
      t.paths.write(t.frame.result, node.argument ? t.evaluate(node.argument, scope) : UNDEFINED);
      return void t.frame.returns.push(t.paths.leave());
    case 'BreakStatement':
    case 'ContinueStatement': {
      const jump = t.frame.jumps.findLast(
        ({ type, labels }) => type === node.type && labels.includes(node.label?.name),
      );
      return void jump!.paths.push(t.paths.leave());
    }
    case 'LabeledStatement': {
      const { name } = node.label;
      return withJump(t, 'BreakStatement', [name], () => execute(t, node.body, scope, [...labels, name]));
    }
    case 'ForStatement':
    case 'WhileStatement':
    case 'DoWhileStatement':
      return loop(t, node, scope, labels);
    case 'ForOfStatement':
    case 'ForInStatement':
      return loopOver(t, node, scope, labels);
    case 'SwitchStatement':
      return switchOn(t, node, scope);
    case 'TryStatement':
      return isLoweredLoop(node, t.site.text) ? execute(t, node.block, scope) : t.unsupported(node);
    case 'ThrowStatement':
      return t
        .at(node)
        .fail(
          'An operator cannot throw, since it runs on a device. Return NaN, or count the bad cells with a reduction.',
        );
    default:
      return t.unsupported(node);
  }
}
