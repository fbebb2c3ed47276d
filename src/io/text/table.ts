import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';
import type { TextFile } from './decode.js';
import { isNumber, NumberReader } from './numbers.js';
import { type Row, splitRows } from './rows.js';

/** A number with the unit that its heading or the row of units states, or else `''`. */
export interface Quantity {
  /** As written. */
  readonly value: number;
  /** As written, without its brackets. */
  readonly unit: string;
}

/** The kinds of column, and what each gives. */
export interface ColumnTypes {
  /** Every row must have one. */
  number: number;
  /** The column, or a cell of it, may be missing. */
  'optional number': number | undefined;
  /** Every row must have one, and it comes with its unit. */
  quantity: Quantity;
  /** The same, but it may be missing. */
  'optional quantity': Quantity | undefined;
  /** `''` where it is missing. */
  text: string;
}

/** The columns to read, by name. */
export type Columns = Readonly<Record<string, keyof ColumnTypes>>;

/** A row that `parseTable` has read. */
export interface TableRow<Wanted extends Columns> {
  /** The row's line in the file, counted from 1. */
  readonly line: number;
  /** Its cells, by the names of the columns. */
  readonly values: { readonly [Name in keyof Wanted]: ColumnTypes[Wanted[Name]] };
}

/** What stands for "no unit". */
const DASH = /^[([]?\s*[-–—−]*\s*[)\]]?$/;
const LIKE_A_UNIT = /^(?!#|n\/a$).*([/([°²³^⁻]|[a-z]-\d|\sper\s)/i;
/** The unit in `Density (ρ) [kg/m³]` or `Capacity (J/(kg K))`. */
const UNIT_IN_BRACKETS = [/\[(.*)\]\s*$/, /\((.*)\)\s*$/];

const lettersOf = (text: string) => text.toLowerCase().replace(/[^\p{L}\p{N}]/gu, '');

/** `Heat capacity (J/kg/K)` and `heat_capacity` both name the column `heatCapacity`. */
function keyOf(heading: string): string {
  return lettersOf(heading.split(/[([]/)[0]);
}

/** What follows `name` in a heading such as `metabolism W/kg`, `Density, g/cc` or `density_g_per_cc`. */
function suffixOf(heading: string, name: string): string | undefined {
  const words = heading.split(/(?<=[\s_/,])/, 8);
  const count = words.findIndex((_, index) => lettersOf(words.slice(0, index).join('')) === lettersOf(name));
  return count > 0 ? heading.slice(words.slice(0, count).join('').length) : undefined;
}

/** The columns that could be `name`'s. A quantity's heading may go on with its unit. */
function findColumns({ cells }: Row, name: string, type: Columns[string]): number[] {
  const where = (test: (heading: string) => boolean) =>
    [...cells.keys()].filter((index) => test(cells[index]));
  const exact = where((heading) => keyOf(heading) === keyOf(name));
  if (exact.length > 0 || !type.endsWith('quantity')) return exact;
  return where((heading) => suffixOf(heading, name) !== undefined);
}

function unitInHeading(heading: string, name: string): string {
  if (keyOf(heading) !== keyOf(name)) return suffixOf(heading, name)!.replace(/^\s*(,|\/\s|in\s)/, '');
  return (
    UNIT_IN_BRACKETS.map((pattern) => pattern.exec(heading)?.[1]).find(Boolean) ??
    heading.replace(/^[^([]*/, '')
  );
}

function listsUnits({ cells }: Row): boolean {
  const isBlank = (cell: string) => DASH.test(cell) || /^units?:?$/i.test(cell);
  return !cells.some(isNumber) && (cells.some((cell) => LIKE_A_UNIT.test(cell)) || cells.every(isBlank));
}

/** The one unit that a column's heading and its cell in the row of units state. */
function unitOf(location: string, name: string, heading: string, below = ''): string {
  const stated = [unitInHeading(heading, name), below.replace(/^\[(.*)\]$|^\((.*)\)$/, '$1$2')];
  const [unit = '', other] = new Set(stated.map((text) => text.trim()).filter((text) => !DASH.test(text)));
  if (other === undefined) return unit;
  throw new HaloclineError(`${location}: ${name} has two units, ${show(unit)} and ${show(other)}. Keep one.`);
}

/** Where spaces part the cells, they also cut up `density (kg m-3)`. */
function joinBrackets({ line, cells }: Row): Row {
  const joined: string[] = [];
  let depth = 0;
  for (const cell of cells) {
    joined.push(joined.length > 0 && (depth > 0 || /^[([]/.test(cell)) ? `${joined.pop()} ${cell}` : cell);
    depth += cell.split(/[([]/).length - cell.split(/[)\]]/).length;
  }
  return { line, cells: joined };
}

/** Takes rows up to the first that names every required column. */
function takeHeader(path: string, rows: Iterator<Row>, columns: Columns, required: readonly string[]): Row {
  let nearest = { line: 1, missing: required };
  for (let next = rows.next(); !next.done; next = rows.next()) {
    const row = next.value;
    const missing = required.filter((name) => findColumns(row, name, columns[name]).length === 0);
    if (missing.length === 0) return row;
    if (missing.length < nearest.missing.length) nearest = { line: row.line, missing };
  }
  throw new HaloclineError(
    `${path}, line ${nearest.line}: there is no column ${show(nearest.missing[0])}. ` +
      `The table needs a header row that names ${required.join(', ')}.`,
  );
}

/**
 * Reads the named columns of a CSV or whitespace-separated table, in whatever order it has them.
 * `'number'` and `'quantity'` columns must be there and be filled in. A quantity comes with its stated unit.
 *
 * @example
 * const rows = parseTable({ path, text: readText(path) }, { name: 'text', density: 'quantity' });
 */
export function parseTable<const Wanted extends Columns>(
  file: TextFile,
  columns: Wanted,
): TableRow<Wanted>[] {
  const { path } = file;
  const { delimiter, rows } = splitRows(file);
  const names = Object.keys(columns);
  const required = names.filter((name) => columns[name] === 'number' || columns[name] === 'quantity');
  const found = takeHeader(path, rows, columns, required);
  const header = delimiter === ' ' ? joinBrackets(found) : found;
  const body = [...rows];
  const units = required.length > 0 && body.length > 0 && listsUnits(body[0]) ? body.shift() : undefined;
  const location = `${path}, line ${header.line}`;
  const numbers = new NumberReader(path, delimiter);

  const readers = names.map((name) => {
    const type = columns[name];
    const [column = -1, second] = findColumns(header, name, type);
    if (second !== undefined)
      throw new HaloclineError(`${location}: two columns are named ${show(name)}. Keep one.`);
    const hasUnit = type.endsWith('quantity') && column >= 0;
    const unit = hasUnit ? unitOf(location, name, header.cells[column], units?.cells[column]) : undefined;
    return ({ line, cells }: Row) => {
      const cell = cells[column] ?? '';
      if (type === 'text') return cell;
      if (cell === '' && !required.includes(name)) return undefined;
      const value = numbers.read(cell, line, column);
      return unit === undefined ? value : { value, unit };
    };
  });
  const table = body.map((row) => {
    if (row.cells.length > header.cells.length) {
      throw new HaloclineError(
        `${path}, line ${row.line}: this row has ${row.cells.length} cells, but the header has ${header.cells.length}. ` +
          `Put double quotes around a cell that contains ${show(delimiter)}.`,
      );
    }
    const entries = names.map((name, index) => [name, readers[index](row)]);
    return { line: row.line, values: Object.fromEntries(entries) as TableRow<Wanted>['values'] };
  });
  numbers.finish();
  return table;
}
