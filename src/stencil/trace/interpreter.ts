import type { AnyNode } from 'acorn';
import { limits } from '../limits.js';
import { assignEach } from './assignment.js';
import { newList } from './collections.js';
import { namesIn, varsIn } from './declarations.js';
import { evaluate } from './expressions.js';
import { globalsFor } from './globals.js';
import { getMember } from './members.js';
import { execute } from './statements.js';
import { type Frame, Tracer } from './tracer.js';
import {
  alternativesOf,
  type Closure,
  describe,
  is,
  isFunction,
  isMistake,
  Scope,
  UNDEFINED,
  type Value,
} from './values.js';

/** Runs an operator once for all cells: what is constant is computed, and what varies is recorded as terms. */
export class Interpreter extends Tracer {
  readonly globals = globalsFor(this);

  evaluate(node: AnyNode, scope: Scope): Value {
    return evaluate(this, node, scope);
  }

  member(target: Value, key: Value): Value {
    return getMember(this, target, key);
  }

  call(callee: Value, args: Value[], self: Value = UNDEFINED): Value {
    const isSometimesFunction = is(callee, 'choice') && alternativesOf(callee).some(isFunction);
    return this.onEach(callee, (fn) => {
      if (is(fn, 'builtin')) return fn.call(args);
      if (is(fn, 'closure')) return this.enter(fn, args, self);
      if (isSometimesFunction && !isMistake(fn)) return UNDEFINED;
      const hint = is(fn, 'array')
        ? ' To read a field that has components, choose one first, as in f[0](...).'
        : '';
      return this.reject(fn, `This is ${describe(fn)}, so it cannot be called.${hint}`);
    });
  }

  private enter(fn: Closure, args: Value[], self: Value): Value {
    const { frame: caller, source, node, paths } = this;
    if (caller.depth >= limits.depth) {
      this.fail(
        `Calls are unrolled, and these nest more than ${limits.depth} deep. End recursion on a constant, or write a loop.`,
      );
    }
    this.unroll();
    const { id, params, body, type } = fn.node;
    const scope = new Scope(fn.scope);
    const declare = (name: string, value: Value) => scope.names.set(name, paths.bind(value));
    if (type === 'FunctionExpression' && id) declare(id.name, fn);
    if (type !== 'ArrowFunctionExpression') {
      declare('this', self);
      declare('arguments', newList(this, args));
    }
    for (const name of [...params.flatMap(namesIn), ...varsIn(body)]) declare(name, UNDEFINED);

    const frame: Frame = { depth: caller.depth + 1, result: paths.bind(UNDEFINED), returns: [], jumps: [] };
    [this.frame, this.source] = [frame, fn.source];
    assignEach(this, params, args, scope);
    const mark = paths.mark();
    if (body.type === 'BlockStatement') execute(this, body, scope);
    else paths.write(frame.result, this.evaluate(body, scope));
    scope.close();
    paths.join(mark, frame.returns);
    frame.result.gone = true;
    [this.frame, this.source, this.node] = [caller, source, node];
    return paths.read(frame.result);
  }
}
