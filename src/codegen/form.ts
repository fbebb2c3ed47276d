/**
 * The form in which all generated code is built: typed expressions, statements and functions, with no syntax.
 * Loops are written once in it, and each target is a printer that spells it.
 */

export type Scalar = 'bool' | 'u8' | 'i8' | 'i16' | 'i32' | 'u32' | 'i64' | 'f32' | 'f64';

/** `f32x4` has four lanes, and `f32xN` as many as the target's printer chooses. */
export type ValueType = Scalar | `${Scalar}x${2 | 4 | 'N'}`;

/** `f32*` is an array in memory. `void` is the type of an operation that is done for its effect. */
export type Type = ValueType | `${ValueType}*` | 'void';

export interface Literal {
  readonly kind: 'literal';
  /** A vector has the value in every lane. A bool is 0 or 1. */
  readonly type: Type;
  readonly value: number;
}

export interface Variable {
  readonly kind: 'variable';
  readonly type: Type;
  readonly name: string;
  /** For a constant array, which the printer defines outside any function. */
  readonly values?: readonly number[];
}

/** `op` is any name that the target's printer can spell. build.ts has those that all targets share. */
export interface Operation {
  readonly kind: 'operation';
  readonly type: Type;
  readonly op: string;
  readonly args: readonly Expression[];
}

export interface Call {
  readonly kind: 'call';
  readonly type: Type;
  readonly callee: Procedure;
  readonly args: readonly Expression[];
}

export type Expression = Literal | Variable | Operation | Call;

export interface Declaration {
  readonly kind: 'declare';
  readonly variable: Variable;
  readonly value: Expression;
  readonly mutable: boolean;
}

export interface Assignment {
  readonly kind: 'assign';
  /** A mutable variable, or an `element` of an array. */
  readonly target: Expression;
  readonly value: Expression;
}

/** C's `for`. */
export interface Loop {
  readonly kind: 'loop';
  readonly start?: Declaration | Assignment;
  readonly condition: Expression;
  readonly advance?: Assignment;
  readonly body: readonly Statement[];
  /** Asks the target's compiler to unroll it whole. */
  readonly unrolled?: boolean;
}

export interface Branch {
  readonly kind: 'if';
  readonly condition: Expression;
  readonly then: readonly Statement[];
  readonly otherwise: readonly Statement[];
}

/** A name is known to the end of the list of statements that declares it, and may hide one of an outer list. */
export type Statement =
  | Declaration
  | Assignment
  | Loop
  | Branch
  | { readonly kind: 'scope'; readonly body: readonly Statement[] }
  | { readonly kind: 'effect'; readonly value: Expression }
  | { readonly kind: 'break' }
  | { readonly kind: 'return'; readonly value?: Expression }
  | { readonly kind: 'comment'; readonly text: string };

export interface Procedure {
  readonly name: string;
  readonly params: readonly Variable[];
  readonly result: Type;
  readonly body: readonly Statement[];
  readonly comment?: string;
}

/** The type of each lane, or of each lane of an array's elements. */
export const scalarOf = (type: Type): Scalar => /^[a-z]+\d*?(?=x|\*|$)/.exec(type)![0] as Scalar;

/** A type of as many lanes as `type`. */
export const withScalar = (type: Type, scalar: Scalar): Type => type.replace(scalarOf(type), scalar) as Type;

export const isReal = (type: Type): boolean => type.startsWith('f');

function partsOf(code: Statement | Expression): readonly (Statement | Expression | undefined)[] {
  switch (code.kind) {
    case 'operation':
    case 'call':
      return code.args;
    case 'declare':
    case 'effect':
    case 'return':
      return [code.value];
    case 'assign':
      return [code.target, code.value];
    case 'loop':
      return [code.start, code.condition, code.advance, ...code.body];
    case 'if':
      return [code.condition, ...code.then, ...code.otherwise];
    case 'scope':
      return code.body;
    default:
      return [];
  }
}

/** Visits every statement and expression in `body`, outer ones first. It does not follow calls. */
export function walk(
  body: readonly (Statement | Expression | undefined)[],
  visit: (code: Statement | Expression) => void,
): void {
  for (const code of body) {
    if (!code) continue;
    visit(code);
    walk(partsOf(code), visit);
  }
}

/** The procedures that `body` calls, directly or not, each after its own callees. `link` may stand others in. */
export function calledBy(body: readonly Statement[], link = (callee: Procedure) => callee): Procedure[] {
  const found = new Set<Procedure>();
  const visit = (code: Statement | Expression): void => {
    const callee = code.kind === 'call' ? link(code.callee) : undefined;
    if (!callee || found.has(callee)) return;
    walk(callee.body, visit);
    found.add(callee);
  };
  walk(body, visit);
  return [...found];
}
