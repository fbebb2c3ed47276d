import {
  getNodeValue,
  type Node,
  type ParseError,
  parseTree,
  printParseErrorCode,
  visit,
} from 'jsonc-parser';
import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { readTextUpTo } from './decode.js';

const MAX_BYTES = 2 ** 22;
const MAX_DEPTH = 32;

/** Reads JSON that a person may have edited: in any encoding, with comments and trailing commas. */
export function readJson(path: string): unknown {
  const text = readTextUpTo(MAX_BYTES, path).replaceAll('\u00a0', ' ');
  const fault = (offset: number, cause: string) => {
    const before = text.slice(0, offset).split('\n');
    const location = `line ${before.length}, column ${before[before.length - 1].length + 1}`;
    return new HaloclineError(`${path}, ${location}: ${cause}`);
  };

  // The parser recurses, so the depth is checked before it builds anything.
  const open: Set<string>[] = [];
  const enter = (offset: number): void => {
    if (open.push(new Set()) > MAX_DEPTH) throw fault(offset, `this is nested more than ${MAX_DEPTH} deep.`);
  };
  const leave = (): void => void open.pop();
  visit(text, {
    onObjectBegin: enter,
    onArrayBegin: enter,
    onObjectEnd: leave,
    onArrayEnd: leave,
    onObjectProperty(key, offset) {
      const keys = open[open.length - 1];
      if (keys.has(key)) throw fault(offset, `the key ${show(key)} appears twice. Keep one.`);
      keys.add(key);
    },
  });

  const errors: ParseError[] = [];
  const tree = parseTree(text, errors, { allowTrailingComma: true });
  for (const { error, offset, length } of errors) {
    const cause = printParseErrorCode(error).replace(/\B[A-Z]/g, ' $&');
    const found = length > 0 ? show(text.slice(offset, offset + length)) : 'the end';
    throw fault(
      offset,
      `not valid JSON (${cause.toLowerCase()} at ${found}). ` +
        'Put names and text in straight double quotes, and commas between entries.',
    );
  }
  // The library's objects have no prototype, which a copy restores.
  return structuredClone(getNodeValue(tree as Node));
}
