import { type Function as FunctionNode, type Node, parse } from 'acorn';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { remember } from '../../system/memo.js';
import { locate } from './inspector.js';

/** A user's function, and its text with the wrapping that lets it be parsed. */
export interface Source {
  readonly fn: object;
  readonly text: string;
}

/** A piece of a user's function. */
export interface Site extends Source {
  readonly node: Node;
}

/** Characters shown on each side of the caret, since a minified function is one long line. */
const CONTEXT = 60;

/** The line at a site, with carets under it. */
function excerpt({ text, node }: Site): string {
  const lineStart = text.lastIndexOf('\n', node.start) + 1;
  const lineEnd = `${text}\n`.indexOf('\n', node.start);
  const before = text.slice(Math.max(lineStart, node.start - CONTEXT), node.start).trimStart();
  const after = text.slice(node.start, Math.min(lineEnd, node.start + CONTEXT)).trimEnd();
  const carets = '^'.repeat(Math.max(1, Math.min(node.end - node.start, after.length)));
  return `    ${before}${after}\n    ${before.replace(/[^\t]/g, ' ')}${carets}`;
}

/** A message, with the file and line that it is about where those can be found, and an excerpt. */
export function messageAt(message: string, site: Site): string {
  const wrapping = site.text.indexOf('\n') + 1;
  const location = locate(site.fn, site.node.start - wrapping);
  return `${message}${location ? ` (at ${location})` : ''}\n\n${excerpt(site)}`;
}

type Parsed = Source & { readonly node: FunctionNode };

/** Every operator of a stencil has the same helpers. */
const parsed = new WeakMap<object, Parsed>();

export function parseFunction(fn: object, title: string): Parsed {
  return remember(parsed, fn, () => parseText(fn, title));
}

/** The line breaks around a function's own text keep the wrapping out of excerpts. */
function parseText(fn: object, title: string): Parsed {
  const own = Function.prototype.toString.call(fn);
  if (/\{\s*\[native code\]\s*\}\s*$/.test(own)) {
    throw new HaloclineError(
      `${title} is a bound or built-in function, so it has no source text to compile. ` +
        'Write it as a plain function, and pass what it needs in params or constants.',
    );
  }
  let problem = 'it is a class';
  // A method's text, `name(u) { ... }`, parses only inside an object.
  for (const text of [`(\n${own}\n)`, `({\n${own}\n})`]) {
    try {
      const [statement] = parse(text, { ecmaVersion: 'latest', allowImportExportEverywhere: true }).body;
      let node = statement.type === 'ExpressionStatement' ? statement.expression : statement;
      if (node.type === 'ObjectExpression' && node.properties[0].type === 'Property')
        node = node.properties[0].value;
      if (node.type === 'FunctionExpression' || node.type === 'ArrowFunctionExpression')
        return { fn, text, node };
      break;
    } catch (error) {
      problem = messageOf(error);
      if (problem.includes('stack')) {
        throw new HaloclineError(
          `${title} is nested too deeply to compile. Write it with a loop or with local variables.`,
        );
      }
    }
  }
  throw new HaloclineError(
    `${title} cannot be read as a function (${problem}). Write it as a plain function.`,
  );
}
