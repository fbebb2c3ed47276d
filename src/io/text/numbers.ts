import { HaloclineError } from '../../system/errors.js';
import { show } from '../../system/format.js';

/** No number is spelled this long, and the limit keeps the patterns quick. */
const MAX_LENGTH = 400;
const WITH_POINT = /^[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d+)?$/i;
const WITH_COMMA = /^[+-]?\d*,\d+(e[+-]?\d+)?$/i;
const NOT_FINITE = /^[+-]?(nan|inf|infinity|∞)$/i;
/** Such as 1,234.5 or 1 234,5. The first capture separates thousands, and the second is the decimal mark. */
const GROUPED = /^[+-]?[1-9]\d{0,2}([,.'’\s])\d{3}(?:\1\d{3})*(?:(?!\1)([.,])\d+)?$/;
/** Either a whole number of thousands or three decimals. */
const EITHER_WAY = /^[+-]?[1-9]\d{0,2}[.,]\d{3}$/;

type Mark = '.' | ',';

interface Spelling {
  readonly value: number;
  /** The decimal mark that this spelling implies, if any. */
  readonly mark?: Mark;
}

function spellingOf(cell: string): Spelling | undefined {
  if (cell.length > MAX_LENGTH) return undefined;
  if (WITH_POINT.test(cell)) return { value: Number(cell), mark: cell.includes('.') ? '.' : undefined };
  if (WITH_COMMA.test(cell)) return { value: Number(cell.replace(',', '.')), mark: ',' };
  if (NOT_FINITE.test(cell))
    return { value: /nan/i.test(cell) ? NaN : cell[0] === '-' ? -Infinity : Infinity };
  const [, separator, mark] = GROUPED.exec(cell) ?? [];
  if (separator) {
    const implied = mark ?? { ',': '.', '.': ',' }[separator];
    return {
      value: Number(cell.replaceAll(separator, '').replace(',', '.')),
      mark: implied as Mark | undefined,
    };
  }
  // A typeset minus sign, and Fortran's 1.5D3 and 0.15-100, whose long exponent takes the place of its letter.
  const plain = cell
    .replaceAll('\u2212', '-')
    .replace(/(?<=[\d.])[dq](?=[+-]?\d+$)|(?<=\d\.\d+)(?=[+-][1-3]\d\d$)/i, 'e');
  return plain === cell ? undefined : spellingOf(plain);
}

export function isNumber(cell: string): boolean {
  return spellingOf(cell) !== undefined;
}

/**
 * The numbers that Fortran writes as one word: `3*0.0`, or `1.5-2.5` where a minus sign fills the gap.
 * A repeat gives no more than `most`.
 */
export function numbersInRun(cell: string, most: number): string[] | undefined {
  const [, count, repeated] = /^([1-9]\d*)\*(.+)$/.exec(cell) ?? [];
  if (count)
    return isNumber(repeated) ? Array<string>(Math.min(Number(count), most)).fill(repeated) : undefined;
  if (!/[\d.]-/.test(cell) || isNumber(cell)) return undefined;
  const parts = cell.split(/(?<=[\d.])(?=-)/);
  // Whole numbers could be a date or a range, unless the first is negative too.
  const isRun = parts.every((part) => part.includes('.')) || parts.every((part) => /^-[1-9]\d*$/.test(part));
  return isRun && parts.every(isNumber) ? parts : undefined;
}

/** Reads the numbers of one file, and holds them all to one decimal mark. */
export class NumberReader {
  private readonly firstWith: Partial<Record<Mark, string>> = {};
  private someMarkIsSure = false;
  private someHaveNoMark = false;

  constructor(
    private readonly path: string,
    private readonly delimiter: string,
  ) {}

  read(cell: string, line: number, column: number): number {
    const spelling = spellingOf(cell);
    if (!spelling) {
      const fault = cell === '' ? 'the cell is empty' : `${show(cell)} is not a number`;
      throw new HaloclineError(
        `${this.path}, line ${line}, column ${column + 1}: ${fault}. ` +
          'Write a number or nan there, or start the line with # to skip it.',
      );
    }
    const { value, mark } = spelling;
    if (mark) this.firstWith[mark] ??= `line ${line} has ${show(cell)}`;
    this.someMarkIsSure ||= mark !== undefined && !EITHER_WAY.test(cell);
    this.someHaveNoMark ||= mark === undefined;
    return value;
  }

  /** Refuses the file if its numbers could be read in two ways. */
  finish(): void {
    const { '.': point, ',': comma } = this.firstWith;
    // Spreadsheets part cells with semicolons where a comma marks decimals and a point marks thousands.
    const unusual = this.delimiter === ';' ? this.someHaveNoMark && point : comma;
    if (!(point && comma) && (!unusual || this.someMarkIsSure)) return;
    throw new HaloclineError(
      `${this.path}: ${[comma, point].filter(Boolean).join(' and ')}, so it is unclear what marks decimals and ` +
        'what marks thousands. Save the file with decimal points, no thousands separators, and commas between cells.',
    );
  }
}
