/** Tells a grid's numbers from the titles and labels around them. */
import { HaloclineError } from '../../system/errors.js';
import { isNumber } from './numbers.js';
import type { Row } from './rows.js';

const MISSING = /^(#.*|n\/?a|null|none|true|false|[-?])$/i;
const STARTS_LIKE_A_NUMBER = /^[+-]?[.,]?\d/;
const DATE_OR_TIME =
  /^(\d{4}([-/.]\d\d?){2}|\d\d?[-/.]\d\d?[-/.]\d{2,4}|\d\d?(:\d\d){1,2}(\.\d+)?|\d{4}-\d{4})$/;
const UNDERLINE = /^[-=_+|]{3,}$/;
const ADVICE = 'save the grid without labels (in pandas, index=False and header=False)';

export function isMostlyWords({ cells }: Row): boolean {
  const words = cells.filter((cell) => cell !== '' && !isNumber(cell) && !MISSING.test(cell));
  return words.length > 0 && words.length >= cells.filter(isNumber).length / 2;
}

export function hasNumberLikeCell({ cells }: Row): boolean {
  return cells.some((cell) => STARTS_LIKE_A_NUMBER.test(cell));
}

/** Whether a line has a letter that is no part of a number. */
export function hasWords({ cells }: Row): boolean {
  return cells.some((cell) =>
    /\p{L}/u.test(cell.replace(/nan(\(\w*\))?|inf(inity)?|#\w+|\d\.?[ed][+-]?\d/gi, '')),
  );
}

/** Whether a line above a grid with this many columns is its first row with a fault, and no title. */
export function isFaultyData(row: Row, columns: number): boolean {
  const { cells } = row;
  if (hasWords(row)) return cells.length === columns && hasNumberLikeCell(row);
  if (cells.every((cell) => UNDERLINE.test(cell) || cell === '')) return false;
  if (cells.length === columns) return true;
  return cells.some((cell) => /\d/.test(cell) && !DATE_OR_TIME.test(cell));
}

/** Whether the cells are 0, 1, 2 and so on, or the same from 1. */
function counts(cells: readonly string[], from = Number(cells[0])): boolean {
  return (from === 0 || from === 1) && cells.every((cell, index) => cell === String(from + index));
}

const hasDecimals = (cell: string) => /[.,e]|nan/i.test(cell);
const risesByOne = (cells: readonly string[]) =>
  cells.every((cell, index) => Number(cell) === Number(cells[0]) + index);

/** Whether R wrote these rows, each with its name in the first cell. `above` may be the names of the columns. */
export function areNamedRows(above: Row | undefined, first: Row, second: Row | undefined): boolean {
  const rows = second ? [first, second] : [first];
  if (first.cells.length < 2 || !first.cells.slice(1).every(isNumber)) return false;
  const headings = above?.cells[0] === '' ? above.cells.slice(1) : (above?.cells ?? []);
  const headsTheRest = headings.length === first.cells.length - 1;
  if (headsTheRest && headings.every((heading, index) => heading === `V${index + 1}`)) return true;
  if (!rows.every(({ named }) => named)) return false;
  const names = rows.map(({ cells }) => cells[0]);
  // Quotes also protect a decimal comma.
  return (headsTheRest && !names.some((name) => name.includes(','))) || (rows.length > 1 && counts(names, 1));
}

/** pandas numbers the rows and columns unless told not to, and those labels would pass for data. */
export function refuseLabels(path: string, above: Row, below: Row): void {
  const { cells } = above;
  const rowLabels = cells[0] === '' && below.cells[0] !== '' && cells.length === below.cells.length;
  const columnNumbers =
    cells.length > 2 && counts(cells, 0) && below.cells.every((cell) => /[.,]/.test(cell));
  if (!rowLabels && !columnNumbers) return;
  const [doubt, otherwise] = rowLabels
    ? ['the cell in column 1 is empty, so that column may be row labels', 'fill the cell']
    : ['these may be column numbers rather than data', 'write the first 0 as 0.0'];
  throw new HaloclineError(
    `${path}, line ${above.line}: ${doubt}. If so, ${ADVICE}. If this is data, ${otherwise}.`,
  );
}

/** The start of a grid as it was spelled, which shows labels better than its values do. */
export interface Spelling {
  readonly rowCount: number;
  /** The first few rows. */
  readonly rows: readonly (readonly string[])[];
  /** Whether the first column is 0, 1, 2 and so on to the end, or the same from 1. */
  readonly firstColumnCounts: boolean;
}

/** What in a grid of good numbers could as well be labels, if anything. */
export function doubtsAbout({ rowCount, rows, firstColumnCounts }: Spelling): string[] {
  const [top, ...below] = rows;
  const doubts: string[] = [];
  if (below.length === 0) return doubts;

  // A ramp counts in every row and column, so there the first is nothing special.
  const overDecimals = below.every((cells) => cells.some(hasDecimals));
  const fromZero = counts(top, 0) && (overDecimals || (top.length > 2 && !risesByOne(below[0])));
  const fromOne = top.length > 1 && counts(top, 1) && below.length > 1 && below.flat().every(hasDecimals);
  if (fromZero || fromOne)
    doubts.push(`this row was read as data, but may be column numbers. If so, ${ADVICE}.`);
  else if (top.join() === `${rowCount - 1},2` && overDecimals)
    doubts.push('this row was read as data, but may be the size of the grid. If so, start the line with #.');

  const besideDecimals = rows.some((cells) => cells.slice(1).some(hasDecimals));
  const standsOut = besideDecimals || (rowCount > 2 && !risesByOne(rows.map((cells) => cells[1])));
  if (top.length > 1 && firstColumnCounts && standsOut)
    doubts.push(
      `column 1 was read as data, but it counts the rows, so it may be row labels. If so, ${ADVICE}.`,
    );
  return doubts;
}
