import { HaloclineError } from '../system/errors.js';
import { type FieldArray, type FieldType, isFloat } from '../volume/field-type.js';
import { typeOf } from './cells.js';

export type Values = ArrayLike<number> | ArrayLike<bigint>;

const limits: Record<FieldType, string> = {
  u8: 'holds whole numbers from 0 to 255',
  i32: 'holds whole numbers from -2147483648 to 2147483647',
  f32: 'holds whole numbers exactly up to 16777216, and nothing above 3.4e38',
  f64: 'holds whole numbers exactly up to 2^53',
};

export interface Origin {
  /** Whether the values were stored as integers. Those never change; floats may round to a narrower float. */
  readonly integers: boolean;
  /** Names the location of a value for an error, such as `a.csv, line 3`. */
  locationOf(position: number): string;
}

/** Stores `values` at the start of `into`, and refuses a value that would not survive. */
export function convert(values: Values, into: FieldArray, origin: Origin): void {
  const type = typeOf(into);
  const mayRound = isFloat(type) && !origin.integers;
  for (let i = 0; i < values.length; i++) {
    const value = values[i];
    into[i] = Number(value);
    const stored = into[i];
    const survived =
      typeof value === 'bigint'
        ? BigInt(stored) === value
        : stored === value || (mayRound && Math.abs(stored) !== Infinity);
    if (!survived) {
      throw new HaloclineError(
        `${origin.locationOf(i)}: the value ${value} would change in a field of type ${type}, which ${limits[type]}. ` +
          'Give the field another type, or convert the data first.',
      );
    }
  }
}
