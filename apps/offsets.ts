/** Helpers for operators that work in any number of axes. */
import type { At, Field } from 'halocline';

/** A field's value at the cell itself, in any number of axes. */
export const here = (field: Field, at: At) => field(...at.shape.map(() => 0));

/** The offsets of a neighbour. */
export const along = (axis: number, by: number, at: At) =>
  at.shape.map((_, other) => (other === axis ? by : 0));
