/** Gives the fields and params of lowered operators the numbers that they have in a program. */
import { remember } from '../system/memo.js';
import { isSmall } from '../volume/fields.js';
import type { Space } from './description.js';
import type { FieldPass, LoweredPass } from './field-pass.js';
import type { LoadNode, Node } from './graph.js';
import { withoutDeadNodes } from './interior.js';
import type { ExtraParam, KernelPass, Scale, SideArray, SmallField, SmallStage, Table } from './program.js';
import { spell } from './terms.js';

/** A field's number among those of its volume that have every axis. */
export function gridField({ fields }: Space, field: number): number {
  return fields.slice(0, field).filter((other) => !isSmall(other)).length;
}

/** What all of a program's grids share. */
export class Symbols {
  readonly params: string[];
  readonly extraParams: ExtraParam[] = [];
  readonly smallFields: SmallField[] = [];
  private readonly smallNumbers: number[][];
  private readonly extraNumbers = new Map<string, number>();

  constructor(
    readonly spaces: readonly Space[],
    ownParams: readonly string[],
  ) {
    this.params = [...ownParams];
    this.smallNumbers = spaces.map(({ shape, fields }, grid) =>
      fields.map((field) => {
        if (!isSmall(field)) return -1;
        const { name, component, type, axes } = field;
        const sizes = shape.map((size, axis) => (axes.includes(axis) ? size : 1));
        return this.smallFields.push({ grid, name, component, type, axes, shape: sizes }) - 1;
      }),
    );
  }

  gridOf({ volume }: Space): number {
    return this.spaces.findIndex((space) => space.volume === volume);
  }

  smallOf(space: Space, field: number): number {
    return this.smallNumbers[this.gridOf(space)][field];
  }

  /** A new scalar for the result of a `reduce`. */
  result(space: Space): number {
    return (
      this.smallFields.push({
        grid: this.gridOf(space),
        type: 'f64',
        axes: [],
        shape: space.shape.map(() => 1),
      }) - 1
    );
  }

  param(extra: ExtraParam): number {
    const name = 'value' in extra ? `= ${spell(extra.value)}` : `scalar ${extra.small}`;
    return remember(this.extraNumbers, name, () => {
      this.extraParams.push(extra);
      return this.params.push(name) - 1;
    });
  }
}

type Side = Omit<SideArray, 'low' | 'high'>;

/** The side arrays and tables of one grid or one small stage. */
export class Arrays {
  readonly sides: Side[] = [];
  readonly tables: Table[] = [];
  private readonly numbers = new Map<string, number>();

  table(table: Table): number {
    return remember(
      this.numbers,
      `${table.type} ${table.values.map(spell)}`,
      () => this.tables.push(table) - 1,
    );
  }

  side(side: Side): number {
    return remember(this.numbers, JSON.stringify(side), () => this.sides.push(side) - 1);
  }

  /** The side arrays, with the offsets at which some passes read them. */
  sidesReadBy(passes: readonly KernelPass[]): SideArray[] {
    const sides = this.sides.map((side) => ({
      ...side,
      low: side.shape.map(() => 0),
      high: side.shape.map(() => 0),
    }));
    for (const node of passes.flatMap(({ nodes }) => nodes)) {
      if (node.op !== 'side') continue;
      const { low, high } = sides[node.side];
      node.offset.forEach((by, axis) => {
        [low[axis], high[axis]] = [Math.min(low[axis], by), Math.max(high[axis], by)];
      });
    }
    return sides;
  }
}

/** Where a lowered operator's leaves lead. */
export interface Binding {
  /** The volume that it runs over. */
  readonly space: Space;
  /** The program's number for each of its params. */
  readonly params: readonly number[];
  /** For a resample, the volume that its loads are of. */
  readonly from?: { readonly space: Space; readonly scales: readonly Scale[] };
}

function linkLoad(node: LoadNode, { space, from }: Binding, symbols: Symbols, arrays: Arrays): Node {
  const origin = from?.space ?? space;
  const { type, axes, boundary } = origin.fields[node.field];
  const small = symbols.smallOf(origin, node.field);
  if (small < 0 && origin.volume === space.volume) return { ...node, field: gridField(space, node.field) };
  if (axes.length === 0) return { op: 'param', type: node.type, param: symbols.param({ small }) };
  const side = arrays.side({
    type,
    source: small < 0 ? { grid: symbols.gridOf(origin), field: gridField(origin, node.field) } : { small },
    shape: small < 0 ? [...origin.shape] : symbols.smallFields[small].shape,
    scales: origin.shape.map((_, axis) => (axes.includes(axis) ? (from?.scales[axis] ?? 1) : 0)),
    // A periodic copy of a cell reads a small field where the cell itself would.
    wraps: boundary.map(({ low }) => small >= 0 || low === 'periodic'),
  });
  return { op: 'side', type: node.type, side, offset: node.offset };
}

/** The pass with its leaves renumbered, and its stores as they are. */
export function linkLeaves(
  { tables, ...pass }: LoweredPass,
  binding: Binding,
  symbols: Symbols,
  arrays: Arrays,
): FieldPass {
  const nodes = pass.nodes.map((node) => {
    if (node.op === 'param') return { ...node, param: binding.params[node.param] };
    if (node.op === 'table') return { ...node, table: arrays.table(tables![node.table]) };
    return node.op === 'load' ? linkLoad(node, binding, symbols, arrays) : node;
  });
  return { ...pass, nodes };
}

/** The pass with its stores renumbered too. Those that are to small fields get the small fields' numbers. */
export function link(pass: LoweredPass, binding: Binding, symbols: Symbols, arrays: Arrays): FieldPass {
  const { space } = binding;
  const slotOf = (field: number) =>
    isSmall(space.fields[field]) ? symbols.smallOf(space, field) : gridField(space, field);
  const stores = pass.stores.map(({ slot, node }) => ({ slot: slotOf(slot), node }));
  return { ...linkLeaves(pass, binding, symbols, arrays), stores };
}

export function writesSmallFields({ stores }: FieldPass, { fields }: Space): boolean {
  return stores.some(({ slot }) => isSmall(fields[slot]));
}

/** A pass that writes small fields, as a stage for each set of axes among them. None of those reads what another writes. */
export function smallStagesOf(pass: FieldPass, binding: Binding, symbols: Symbols): SmallStage[] {
  const axesOf = ({ slot }: { slot: number }) => `${binding.space.fields[slot].axes}`;
  return [...new Set(pass.stores.map(axesOf))].map((axes) => {
    const arrays = new Arrays();
    const part = withoutDeadNodes({ ...pass, stores: pass.stores.filter((store) => axesOf(store) === axes) });
    const linked = link(part, binding, symbols, arrays);
    const { shape } = symbols.smallFields[linked.stores[0].slot];
    return { kind: 'small', shape, sides: arrays.sidesReadBy([linked]), tables: arrays.tables, pass: linked };
  });
}
