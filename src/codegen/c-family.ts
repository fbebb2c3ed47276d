/** Prints the form in a language with C's statements. A `Dialect` is the table of what differs. */
import type {
  Assignment,
  Declaration,
  Expression,
  Literal,
  Operation,
  Procedure,
  Statement,
  Type,
} from './form.js';

/**
 * Text in which `$0`, `$1`, ... stand for the operands, `$*` for all of them and `$T` for the result's type, or a
 * function that picks such text. Write a space on both sides of a binary operator; brackets are added as needed.
 */
export type Spelling = string | ((operation: Operation) => string);

export interface Dialect {
  type(type: Type): string;
  literal(literal: Literal): string;
  /** An operation that is not listed is a call of the function with its name. */
  readonly spellings: Readonly<Record<string, Spelling>>;
  /** What comes before the `=`. The default is C's. */
  declaration?(declaration: Declaration): string;
  /** What comes before the `{`. The default is C's. */
  signature?(procedure: Procedure): string;
  /** The line before a loop that should be unrolled. */
  readonly unroll?: string;
}

/** The spellings that the whole family shares, or at least C and OpenCL C on scalars. */
export const cSpellings: Readonly<Record<string, Spelling>> = {
  add: '$0 + $1',
  sub: '$0 - $1',
  mul: '$0 * $1',
  div: '$0 / $1',
  rem: '$0 % $1',
  neg: '-$0',
  and: '$0 & $1',
  or: '$0 | $1',
  xor: '$0 ^ $1',
  not: ({ type }) => (type === 'bool' ? '!$0' : '~$0'),
  shl: '$0 << $1',
  shr: '$0 >> $1',
  lt: '$0 < $1',
  le: '$0 <= $1',
  gt: '$0 > $1',
  ge: '$0 >= $1',
  eq: '$0 == $1',
  ne: '$0 != $1',
  select: '$0 ? $1 : $2',
  convert: '($T)$0',
  element: '$0[$1]',
};

/** How loosely text binds, from a name or a call up to what always needs brackets. */
const [TERM, PREFIXED, PRODUCT, SUM, LOOSE] = [0, 1, 2, 3, 4];

function loosenessOf(text: string): number {
  let [depth, outside] = [0, ''];
  for (const letter of text) {
    if (letter === '(' || letter === '[') depth++;
    else if (letter === ')' || letter === ']') depth--;
    else if (depth === 0) outside += letter;
  }
  if (!outside.includes(' ')) return outside !== '' && /^[-!~*&(]/.test(text) ? PREFIXED : TERM;
  if (/ [^-+*/% ]+ /.test(outside.replace(/[\w.]+/g, ''))) return LOOSE;
  return / [-+] /.test(outside) ? SUM : PRODUCT;
}

/** The loosest text that can stand between `before` and `after`. WGSL wants brackets wherever C merely advises them. */
function loosestBetween(before: string, after: string): number {
  const byLeft = /(^|[([]|, | = )$/.test(before)
    ? LOOSE
    : / ([<>=!]=|[<>?:]) $/.test(before)
      ? SUM
      : / [-+] $/.test(before)
        ? PRODUCT
        : before.endsWith(' ')
          ? PREFIXED
          : TERM;
  const byRight = /^($|[)\],;])/.test(after)
    ? LOOSE
    : /^ ([<>=!]=|[-+<>?:]) /.test(after)
      ? SUM
      : /^ [*/%] /.test(after)
        ? PRODUCT
        : after.startsWith(' ')
          ? PREFIXED
          : TERM;
  return Math.min(byLeft, byRight);
}

export function printExpression(dialect: Dialect, expression: Expression): string {
  if (expression.kind === 'variable') return expression.name;
  if (expression.kind === 'literal') return dialect.literal(expression);
  const args = expression.args.map((arg) => printExpression(dialect, arg));
  if (expression.kind === 'call') return `${expression.callee.name}(${args.join(', ')})`;
  const spelling = dialect.spellings[expression.op] ?? `${expression.op}($*)`;
  const pattern = typeof spelling === 'string' ? spelling : spelling(expression);
  return pattern.replace(/\$([\dT*])/g, (hole, name: string, at: number) => {
    if (name === 'T') return dialect.type(expression.type);
    if (name === '*') return args.join(', ');
    const text = args[Number(name)];
    const loosest = loosestBetween(pattern.slice(0, at), pattern.slice(at + hole.length));
    return loosest === LOOSE || loosenessOf(text) <= loosest ? text : `(${text})`;
  });
}

/** `float x` or `float *x` */
export function printTyped(dialect: Dialect, { type, name }: { type: Type; name: string }): string {
  const spelled = dialect.type(type);
  return spelled.endsWith('*') ? spelled + name : `${spelled} ${name}`;
}

function printClause(dialect: Dialect, statement: Declaration | Assignment | undefined): string {
  if (!statement) return '';
  const print = (expression: Expression) => printExpression(dialect, expression);
  const { value } = statement;
  if (statement.kind === 'declare') {
    const isConstant = !statement.mutable && !statement.variable.type.endsWith('*');
    const head =
      dialect.declaration?.(statement) ??
      `${isConstant ? 'const ' : ''}${printTyped(dialect, statement.variable)}`;
    return `${head} = ${print(value)}`;
  }
  const adds = value.kind === 'operation' && value.op === 'add' && value.args[0] === statement.target;
  return `${print(statement.target)} ${adds ? `+= ${print(value.args[1])}` : `= ${print(value)}`}`;
}

export const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

export function block(head: string, lines: readonly string[]): string[] {
  return [head ? `${head} {` : '{', ...indent(lines), '}'];
}

function printStatement(dialect: Dialect, statement: Statement): string[] {
  const print = (expression: Expression) => printExpression(dialect, expression);
  switch (statement.kind) {
    case 'declare':
    case 'assign':
      return [`${printClause(dialect, statement)};`];
    case 'loop': {
      const { start, condition, advance, body, unrolled } = statement;
      const head = `for (${printClause(dialect, start)}; ${print(condition)}; ${printClause(dialect, advance)})`;
      return [
        ...(unrolled && dialect.unroll ? [dialect.unroll] : []),
        ...block(head, printStatements(dialect, body)),
      ];
    }
    case 'if': {
      const head = `if (${print(statement.condition)})`;
      const then = printStatements(dialect, statement.then);
      const otherwise = printStatements(dialect, statement.otherwise);
      if (otherwise.length > 0) return [`${head} {`, ...indent(then), ...block('} else', otherwise)];
      return then.length === 1 && !then[0].includes('//') ? [`${head} { ${then[0]} }`] : block(head, then);
    }
    case 'scope':
      return block('', printStatements(dialect, statement.body));
    case 'effect':
      return [`${print(statement.value)};`];
    case 'break':
      return ['break;'];
    case 'return':
      return [statement.value ? `return ${print(statement.value)};` : 'return;'];
    case 'comment':
      return [`// ${statement.text}`];
  }
}

export function printStatements(dialect: Dialect, body: readonly Statement[]): string[] {
  return body.flatMap((statement) => printStatement(dialect, statement));
}

export function printProcedure(dialect: Dialect, procedure: Procedure): string[] {
  const { name, params, result, body, comment } = procedure;
  const head =
    dialect.signature?.(procedure) ??
    `static ${printTyped(dialect, { type: result, name })}(${params.map((param) => printTyped(dialect, param)).join(', ') || 'void'})`;
  return [...(comment ? [`// ${comment}`] : []), ...block(head, printStatements(dialect, body))];
}
