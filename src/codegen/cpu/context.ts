import type { Program } from '../../stencil/program.js';
import { remember } from '../../system/memo.js';
import { declare, element, mul, variable } from '../build.js';
import type { Expression, Statement, Type, Variable } from '../form.js';
import { type Header, stripWord } from './header.js';
import { advance, header, stored, type TargetTraits } from './intrinsics.js';
import type { CellLayout } from './layout.js';

/** What a program's procedures are built from. */
export interface ModuleContext extends TargetTraits {
  readonly program: Program;
  readonly layout: CellLayout;
  readonly offsets: Header;
}

/** The strip that a pass is called for, and its region's totals. */
export const strip = variable('i32*', 'strip');
export const totals = variable('f64*', 'totals');

/** The box that it is called for. */
export const lowOf = (axis: number): Variable => variable('i32', `low${axis}`);
export const highOf = (axis: number): Variable => variable('i32', `high${axis}`);

/** The counter of an outer loop. Past a periodic seam it differs from the cell's index by the strip's lap. */
export const cellOf = (axis: number): Variable => variable('i32', `cell${axis}`);

export function passParams({ layout }: ModuleContext): Variable[] {
  return [header, strip, totals, ...layout.order.flatMap((axis) => [lowOf(axis), highOf(axis)])];
}

/** The buffer that is in a slot during the strip. */
export function bufferOf({ program, offsets }: ModuleContext, slot: number): Expression {
  const entry = advance(header, mul(element(strip, stripWord.slots + slot), 8));
  return stored(`${program.slots[slot]}*` as Type, entry, offsets.buffers);
}

/** Values that are worked out before a loop, each only once. */
export class Invariants {
  readonly statements: Statement[] = [];
  private readonly known = new Map<string, Variable>();

  constructor(private readonly prefix: string) {}

  /** A variable that holds the value. */
  hold(value: Expression, name?: string): Variable {
    // JSON alone would confuse NaN with the infinities, and -0 with 0.
    const key = JSON.stringify(value, (_, part) => (typeof part === 'number' ? `${part} ${1 / part}` : part));
    return remember(this.known, key, () => {
      const held = variable(value.type, `${name ? `${name}_` : ''}${this.prefix}${this.known.size}`);
      this.statements.push(declare(held, value));
      return held;
    });
  }
}
