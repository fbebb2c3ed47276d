import { createRequire } from 'node:module';
import { HaloclineError } from '../../system/errors.js';
import type { TextFile } from './decode.js';
import { isNumber, numbersInRun } from './numbers.js';

export interface Row {
  /** Counted from 1. */
  readonly line: number;
  /** Trimmed, and without the empty ones at the end. */
  readonly cells: readonly string[];
  /** Whether the first cell is in quotes and no other is, as R writes the name of a row. */
  readonly named?: boolean;
}

/** A space stands for any run of white space. The first wins a tie. */
const DELIMITERS = [';', '\t', ',', '|', ' '];
/** A spreadsheet's error value, such as #N/A or #DIV/0!, is a bad cell and not a comment. */
const COMMENT = /(^|\s)(#(?!N\/A|NV\b|[A-Z/0]{3,8}[!?])|\/\/)|^\s*"?(%|#\s)/;
/** What a spreadsheet shows for numbers too wide for their columns. */
const HASHES = /^\s*#{3,}([,;\t][#\d+-]|( +#{3,})+\s*$)/;
/** Lines and cells cost far more memory than their text, and these keep them within Node's heap. */
const MAX_LINES = 2 ** 22;
const MAX_LINE_LENGTH = 2 ** 24;
const SAMPLE_LINES = 40;
const SAMPLE_LENGTH = 2000;
const MAX_LINES_IN_A_CELL = 20;

function hasOddQuotes(text: string): boolean {
  return text.split('"').length % 2 === 0;
}

function withoutComment(line: string): string {
  const comment = HASHES.test(line) ? null : COMMENT.exec(line);
  const kept = comment ? line.slice(0, comment.index) : line;
  return comment && hasOddQuotes(kept) ? line : kept;
}

/** Moves the rest of a quoted cell that has line breaks up to its first line, so that line numbers hold. */
function joinBrokenCells(lines: string[]): void {
  for (let first = 0; first < lines.length; first++) {
    if (!hasOddQuotes(lines[first]) || !/(^|[,;\t])"[^"]*$/.test(lines[first])) continue;
    const more = 1 + lines.slice(first + 1, first + MAX_LINES_IN_A_CELL).findIndex(hasOddQuotes);
    lines[first] = lines.slice(first, first + more + 1).join(' ');
    lines.fill('', first + 1, first + more + 1);
  }
}

function splitQuoted(line: string, delimiter: string): string[] {
  const { parse } = createRequire(import.meta.url)('papaparse') as typeof import('papaparse');
  const { data, errors } = parse<string[]>(line, { delimiter, newline: '\n' });
  if (errors.length > 0) return line.split(delimiter);
  // A quote that comes after a space is left in place.
  return data[0].map((cell) => cell.trim().replace(/^"(.*)"$/, '$1'));
}

function split(line: string, delimiter: string): string[] {
  const even = delimiter === ' ' ? line.trim().replace(/\s+/g, ' ') : line;
  const cells = (line.includes('"') ? splitQuoted(even, delimiter) : even.split(delimiter)).map((cell) =>
    cell.trim(),
  );
  while (cells.at(-1) === '') cells.pop();
  return cells;
}

/** The delimiter that finds the most numbers, and the fewest scraps between them, in the last lines. */
function findDelimiter(lines: readonly string[]): string {
  const sample = lines
    .filter((line) => /\d|nan|inf/i.test(line))
    .slice(-SAMPLE_LINES)
    .map((line) => line.slice(0, SAMPLE_LENGTH));
  const scores = DELIMITERS.map((delimiter) =>
    sample.reduce((total, line) => {
      const cells = split(line, delimiter)
        .filter(Boolean)
        .map((cell) => numbersInRun(cell, 1)?.[0] ?? cell);
      // Cut at its commas, `20,5 300,5` would seem to hold the number `5 300`.
      const numbers = cells.filter(
        (cell) => isNumber(cell) && !(delimiter === ',' && cell.includes(' ')),
      ).length;
      return total + Math.max(0, numbers - (cells.length - numbers) / 4);
    }, 0),
  );
  const best = Math.max(...scores);
  if (best > 0) return DELIMITERS[scores.indexOf(best)];
  return DELIMITERS.find((delimiter) => lines.some((line) => line.includes(delimiter))) ?? ' ';
}

function linesOf({ path, text }: TextFile): string[] {
  const lines = text.split('\n', MAX_LINES + 2);
  if (lines.length <= MAX_LINES + 1 && lines.every(({ length }) => length <= MAX_LINE_LENGTH)) return lines;
  throw new HaloclineError(
    `${path} is too large: a text file may have ${MAX_LINES} lines of ${MAX_LINE_LENGTH} characters. Save the array as .npy.`,
  );
}

export interface SplitText {
  readonly delimiter: string;
  /** One at a time, leaving out comments and rows with nothing in them. */
  readonly rows: Generator<Row>;
  /** The number of cells on a line that has only empty ones, such as `,,`. For any other line it is 0. */
  emptyCellsOn(line: number): number;
}

export function splitRows(file: TextFile): SplitText {
  const lines = linesOf(file).map(withoutComment);
  joinBrokenCells(lines);
  const declared = /^"?sep=(.)"?\s*$/i.exec(lines[0])?.[1];
  if (declared) lines[0] = '';
  const delimiter = declared ?? findDelimiter(lines);
  function* rows(): Generator<Row> {
    for (const [index, line] of lines.entries()) {
      const cells = split(line, delimiter);
      if (cells.length > 0) yield { line: index + 1, cells, named: /^\s*"[^"]*"[^"]+$/.test(line) };
    }
  }
  const emptyCellsOn = (line: number): number => {
    const text = lines[line - 1] ?? '';
    const hasCells = text.includes('""') || (delimiter !== ' ' && text.includes(delimiter));
    return hasCells && split(text, delimiter).length === 0 ? text.split(delimiter).length : 0;
  };
  return { delimiter, rows: rows(), emptyCellsOn };
}
