/**
 * Reads the notation in which the maths library is written, so that formulas look like formulas. It is JavaScript's
 * syntax with the form's meaning:
 *
 *     function half(x = f32) { return x * 0.5; }    a parameter's default names its type
 *     2, 2.0                                        of the type beside it or else an i32, and an f32
 *     u32(x), asU32(x), f32x2(a, b), pair.x         a conversion, the same bits, a vector, a component
 *     a && b, a ? b : c                             all operands are evaluated
 *
 * A call of any name that the library does not define is an operation for the printer to spell.
 */
import { type AnyNode, type Comment, type FunctionDeclaration, parse } from 'acorn';
import * as build from '../build.js';
import type { Operand } from '../build.js';
import {
  type Assignment,
  type Declaration,
  type Expression,
  type Procedure,
  type Statement,
  type Type,
  type Variable,
  walk,
} from '../form.js';

/** The procedure or the constant array of a name, if the library has one. */
export type Lookup = (name: string) => Procedure | Variable | undefined;

const named =
  (op: string) =>
  (...operands: Operand[]) =>
    build.apply(op, ...operands);

const operators: Record<string, (a: Expression, b: Operand) => Expression> = {
  ...{ '+': named('add'), '-': build.sub, '*': named('mul'), '/': named('div'), '%': build.rem },
  ...{ '&': build.and, '&&': build.and, '|': build.or, '||': build.or, '^': named('xor') },
  ...{ '<<': build.shl, '>>': build.shr },
  ...{ '<': build.lt, '<=': build.le, '>': build.gt, '>=': build.ge, '===': build.eq, '!==': build.ne },
};

const TYPE_NAME = /^[fiu](32|64)(x[24])?$/;

const nameOf = (node: AnyNode): string => (node.type === 'Identifier' ? node.name : refuse(node));

function refuse(node: AnyNode): never {
  throw new SyntaxError(`The maths library's notation has no ${node.type}.`);
}

class Reader {
  private readonly variables = new Map<string, Variable>();

  constructor(private readonly lookup: Lookup) {}

  procedure({ id, params, body }: FunctionDeclaration): Procedure {
    const inputs = params.map((param) =>
      param.type === 'AssignmentPattern'
        ? this.define(nameOf(param.right) as Type, nameOf(param.left))
        : refuse(param),
    );
    const statements = this.statements(body);
    let result: Type = 'void';
    walk(statements, (code) => {
      if (code.kind === 'return' && code.value) result = code.value.type;
    });
    return { name: id.name, params: inputs, result, body: statements };
  }

  private define(type: Type, name: string): Variable {
    this.variables.set(name, build.variable(type, name));
    return this.variables.get(name)!;
  }

  private statements(node: AnyNode): Statement[] {
    return node.type === 'BlockStatement'
      ? node.body.flatMap((each) => this.statements(each))
      : [this.statement(node)];
  }

  private statement(node: AnyNode): Statement {
    switch (node.type) {
      case 'ExpressionStatement':
        return this.statement(node.expression);
      case 'VariableDeclaration': {
        const [{ id, init }] = node.declarations;
        const value = this.expression(init!);
        const declare = node.kind === 'let' ? build.declareMutable : build.declare;
        return declare(this.define(value.type, nameOf(id)), value);
      }
      case 'AssignmentExpression': {
        const [target, value] = [this.expression(node.left), this.operand(node.right)];
        return build.assign(target, operators[node.operator.slice(0, -1)]?.(target, value) ?? value);
      }
      case 'IfStatement':
        return build.when(
          this.expression(node.test),
          this.statements(node.consequent),
          node.alternate ? this.statements(node.alternate) : [],
        );
      case 'ForStatement':
        return {
          kind: 'loop',
          start: this.statement(node.init!) as Declaration,
          condition: this.expression(node.test!),
          advance: this.statement(node.update!) as Assignment,
          body: this.statements(node.body),
        };
      case 'ReturnStatement':
        return build.returning(this.expression(node.argument!));
      default:
        return refuse(node);
    }
  }

  private expression(node: AnyNode): Expression {
    return build.typed('i32', this.operand(node));
  }

  private operand(node: AnyNode): Operand {
    switch (node.type) {
      case 'Literal':
        return node.raw!.includes('.') ? build.literal('f32', Number(node.value)) : Number(node.value);
      case 'Identifier':
        if (node.name === 'NaN' || node.name === 'Infinity') return build.literal('f32', Number(node.name));
        return this.variables.get(node.name) ?? (this.lookup(node.name) as Variable) ?? refuse(node);
      case 'UnaryExpression': {
        const value = this.operand(node.argument);
        if (typeof value === 'number') return -value;
        if (value.kind === 'literal') return build.literal(value.type, -value.value);
        return build.apply(node.operator === '-' ? 'neg' : 'not', value);
      }
      case 'BinaryExpression':
      case 'LogicalExpression': {
        const [a, b] = [this.operand(node.left), this.operand(node.right)];
        return operators[node.operator](build.typed(typeof b === 'number' ? 'i32' : b.type, a), b);
      }
      case 'ConditionalExpression':
        return build.select(
          this.expression(node.test),
          this.operand(node.consequent),
          this.operand(node.alternate),
        );
      case 'MemberExpression':
        return node.computed
          ? build.element(this.expression(node.object), this.operand(node.property))
          : build.component(this.expression(node.object), 'xyzw'.indexOf(nameOf(node.property)));
      case 'CallExpression':
        return this.call(
          nameOf(node.callee),
          node.arguments.map((argument) => this.operand(argument)),
        );
      default:
        return refuse(node);
    }
  }

  private call(name: string, args: Operand[]): Expression {
    const [first] = args;
    if (TYPE_NAME.test(name)) {
      const type = name as Type;
      return args.length > 1 ? build.vector(type, ...args) : build.convert(type, build.typed(type, first));
    }
    if (/^as[FIU]\d/.test(name))
      return build.bitcast(name.slice(2).toLowerCase() as Type, first as Expression);
    const callee = this.lookup(name) as Procedure | undefined;
    return callee ? build.call(callee, ...args) : build.apply(name, ...args);
  }
}

/** One function, with the comment above it. */
export function readProcedure(text: string, lookup: Lookup): Procedure {
  const comments: Comment[] = [];
  const [node] = parse(text, { ecmaVersion: 2020, onComment: comments }).body;
  const comment = comments.find(({ end }) => end < node.start)?.value.trim();
  return { ...new Reader(lookup).procedure(node as FunctionDeclaration), comment };
}
