import type { LoadNode } from '../../stencil/graph.js';
import { remember } from '../../system/memo.js';
import { assign, declare, declareMutable, variable } from '../build.js';
import type { Expression, Statement, Variable } from '../form.js';

/** More would spill out of a GPU's registers, of which an f64 takes two. */
const MAX_REGISTERS = 48;

/** Values that an invocation carries from one cell to the next. */
export interface Registers {
  /** Statements for before the first cell, before each cell, and after each cell. */
  readonly start: Statement[];
  readonly enter: Statement[];
  readonly leave: Statement[];
  /** A load's value, from a register if one has it. */
  load(node: LoadNode): Expression;
}

/**
 * Loads that differ only along the marching axis form a column. Each cell reads the column's
 * leading value from memory, and inherits the others from the cell before. Cells side by side share columns.
 */
export function marchRegisters(
  loads: readonly LoadNode[],
  axis: number,
  { atStart, atCell }: Record<'atStart' | 'atCell', (node: LoadNode) => Expression>,
): Registers {
  const keyOf = ({ field, offset }: LoadNode) => `${field} ${offset}`;
  const at = (node: LoadNode, by: number): LoadNode => ({ ...node, offset: node.offset.with(axis, by) });
  const columns = new Map<string, LoadNode[]>();
  for (const node of loads) remember(columns, keyOf(at(node, 0)), () => []).push(node);

  const kept = new Map<string, Variable>();
  const [start, enter, leave]: Statement[][] = [[], [], []];
  let free = MAX_REGISTERS;
  for (const column of columns.values()) {
    const offsets = column.map(({ offset }) => offset[axis]);
    const [low, high] = [Math.min(...offsets), Math.max(...offsets)];
    const { type } = atCell(column[0]);
    const needed = (high - low + 1) * (type === 'f64' ? 2 : 1);
    if (column.length === 1 || needed > free) continue;
    free -= needed;
    for (let by = low; by <= high; by++) {
      const [node, register] = [at(column[0], by), variable(type, `kept${kept.size}`)];
      kept.set(keyOf(node), register);
      if (by === high) {
        enter.push(declare(register, atCell(node)));
      } else {
        start.push(declareMutable(register, atStart(node)));
        leave.push(assign(register, variable(type, `kept${kept.size}`)));
      }
    }
  }
  return { start, enter, leave, load: (node) => kept.get(keyOf(node)) ?? atCell(node) };
}
