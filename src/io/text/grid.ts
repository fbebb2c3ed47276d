import { HaloclineError } from '../../system/errors.js';
import type { ArrayFile } from '../array-file.js';
import type { TextFile } from './decode.js';
import { NumberReader, numbersInRun } from './numbers.js';
import { type Row, splitRows } from './rows.js';
import {
  areNamedRows,
  doubtsAbout,
  hasNumberLikeCell,
  hasWords,
  isFaultyData,
  isMostlyWords,
  refuseLabels,
} from './titles.js';

/** As many as the longest line and the largest file can hold without counts of repeats. */
const [MAX_COLUMNS, MAX_CELLS] = [2 ** 23, 2 ** 27];
const SAMPLE_ROWS = 16;

/** Gives each number in Fortran's runs a cell of its own. */
function* expanded(path: string, rows: Iterable<Row>): Generator<Row> {
  let total = 0;
  for (const row of rows) {
    let { cells } = row;
    if (cells.some((cell) => /\*|[\d.]-/.test(cell))) {
      let room = MAX_COLUMNS + 1;
      cells = cells.flatMap((cell) => {
        const run = numbersInRun(cell, Math.max(0, room)) ?? [cell];
        room -= run.length;
        return run;
      });
    }
    total += cells.length;
    if (cells.length > MAX_COLUMNS || total > MAX_CELLS) {
      throw new HaloclineError(
        `${path}, line ${row.line}: the grid is too large. Text may hold ${MAX_CELLS} numbers, in rows of up to ${MAX_COLUMNS}. Save the array as .npy.`,
      );
    }
    yield { ...row, cells };
  }
}

/** Takes the lines above the grid, and gives them with its first rows, of which there are up to two. */
function takeTitles(path: string, rows: Iterator<Row>): { titles: Row[]; opening: Row[]; named: boolean } {
  const next = () => rows.next().value as Row | undefined;
  const titles: Row[] = [];
  for (let [row, below] = [next(), next()]; row; [row, below] = [below, next()]) {
    const above = titles.at(-1);
    const named = areNamedRows(above, row, below);
    if (named || !isMostlyWords(row)) {
      if (!named && above) refuseLabels(path, above, row);
      if (!named && below) refuseLabels(path, row, below);
      return { titles, opening: below ? [row, below] : [row], named };
    }
    titles.push(row);
  }
  return { titles, opening: [], named: false };
}

/** Reads a grid of numbers, with any titles and column names above it. */
export function parseGrid(file: TextFile): ArrayFile {
  const { path } = file;
  const text = splitRows(file);
  const rows = expanded(path, text.rows);
  const numbers = new NumberReader(path, text.delimiter);
  const read = ({ cells, line }: Row, margin = 0) =>
    new Float64Array(cells.slice(margin).map((cell, column) => numbers.read(cell, line, margin + column)));

  const { titles, opening, named } = takeTitles(path, rows);
  const [first] = opening;
  if (!first) {
    if (titles.length > 1) refuseLabels(path, titles[0], titles[1]);
    const nearest = titles.find(hasNumberLikeCell);
    if (nearest) read(nearest);
    throw new HaloclineError(
      `${path} has no rows of numbers. Part the numbers with commas, semicolons, tabs or spaces, or use .npy or PNG.`,
    );
  }
  // A sheet's grid need not start in its first column.
  const margin = named ? 1 : first.cells.findIndex(Boolean);
  const doubts: [line: number, doubt: string][] = [];
  for (const [index, title] of titles.entries()) {
    // A rule of stars or hashes that has a heading below it is only a rule.
    if (!hasNumberLikeCell(title) && titles.slice(index, index + 8).some(hasWords)) continue;
    if (isFaultyData(title, first.cells.length)) read(title, margin);
    if (/^\*+$/.test(title.cells.join('')) && !titles.some(hasWords))
      doubts.push([title.line, 'this was skipped as a title, but may be numbers too wide for their format.']);
  }

  const lines: number[] = [];
  const values: Float64Array[] = [];
  const sample: (readonly string[])[] = [];
  let firstColumnCounts = !named && /^[01]$/.test(first.cells[margin]);
  for (const part of [opening, rows]) {
    for (const row of part) {
      for (let line = (lines.at(-1) ?? row.line) + 1; line < row.line; line++) {
        if (text.emptyCellsOn(line) === 0) continue;
        throw new HaloclineError(
          `${path}, line ${line}: every cell is empty, so this may be a row of missing values. ` +
            "If so, write nan in each (in pandas, na_rep='nan'). If not, delete the line.",
        );
      }
      if (!named && row.cells.slice(0, margin).some(Boolean)) numbers.read('', first.line, 0);
      firstColumnCounts &&= row.cells[margin] === String(Number(first.cells[margin]) + lines.length);
      if (sample.length < SAMPLE_ROWS) sample.push(row.cells.slice(margin));
      values.push(read(row, margin));
      lines.push(row.line);
      if (row.cells.length !== first.cells.length) {
        throw new HaloclineError(
          `${path}, line ${row.line}: this row has ${row.cells.length - margin} values, but line ${first.line} has ` +
            `${first.cells.length - margin}. Every row needs the same number. Start a line with # to skip it.`,
        );
      }
    }
  }
  numbers.finish();

  for (const doubt of doubtsAbout({ rowCount: lines.length, rows: sample, firstColumnCounts }))
    doubts.push([first.line, doubt]);
  for (const line of [first.line - 1, lines[lines.length - 1] + 1]) {
    if (text.emptyCellsOn(line) === first.cells.length)
      doubts.push([
        line,
        'this row of empty cells was skipped. If it is a row of missing values, write nan in each.',
      ]);
  }
  const columns = values[0].length;
  return {
    shape: [values.length, columns],
    isText: true,
    integers: false,
    warnings: doubts.map(([line, doubt]) => `${path}, line ${line}: ${doubt}`),
    chunks: () => values,
    locationOf: (at) =>
      `${path}, line ${lines[Math.floor(at / columns)]}, column ${margin + (at % columns) + 1}`,
  };
}
