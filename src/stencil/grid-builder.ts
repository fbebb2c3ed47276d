/** Gathers the passes over one volume, and makes a program of them. */
import { remember } from '../system/memo.js';
import type { Sides } from '../volume/boundary.js';
import type { FieldType } from '../volume/field-type.js';
import { isSmall } from '../volume/fields.js';
import type { Description, Space } from './description.js';
import { type FieldPass, type GridSpec, hasWork, loadsOf, passKey, withFieldsMoved } from './field-pass.js';
import type { Node } from './graph.js';
import { Arrays, type Binding, gridField, link, linkLeaves, type Symbols } from './link.js';
import { lowerReads } from './lower/operator.js';
import { rolledOf } from './passes/loops/roll.js';
import { type Changing, type Frequency, optimise, type Sequence } from './passes/optimise.js';
import { assignSlots } from './passes/slots.js';
import type { GridField, KernelPass, Pass, Program, Table } from './program.js';

function wrapsOf({ volume, shape, fields }: Space, descriptions: readonly Description[]): boolean[] {
  const loads = descriptions
    .filter((description) => description.volume === volume)
    .flatMap(({ inits, stages, reductions }) => [...inits, ...stages, ...reductions])
    .flatMap((stage) => ('lowered' in stage ? loadsOf(stage.lowered) : []))
    .filter(({ field }) => !isSmall(fields[field]));
  return shape.map((_, axis) =>
    loads.some(({ field, offset }) => offset[axis] !== 0 && fields[field].boundary[axis].low === 'periodic'),
  );
}

export class GridBuilder implements GridSpec {
  readonly shape: readonly number[];
  readonly wraps: readonly boolean[];
  /** Of the volume's fields, and then of temporaries and derived fields in the order made. */
  readonly types: FieldType[];
  private readonly arrays = new Arrays();
  readonly sides = this.arrays.sides;
  readonly reductions: Program['reductions'][number][] = [];
  private readonly fields: GridField[];
  /** The number that each of those has in the volume. */
  private readonly parts: number[];
  private readonly temporaries = new Map<string, number>();
  private readonly sequences: (Sequence & { readonly indices: number[] })[] = [];

  /** `descriptions` are those of the outermost stencil and of all that it repeats. */
  constructor(
    readonly space: Space,
    private readonly symbols: Symbols,
    descriptions: readonly Description[],
  ) {
    this.shape = [...space.shape];
    this.wraps = wrapsOf(space, descriptions);
    this.fields = space.fields
      .filter((field) => !isSmall(field))
      .map(({ name, type, component }) =>
        component === undefined ? { name, type } : { name, type, component },
      );
    this.parts = [...space.fields.keys()].filter((field) => !isSmall(space.fields[field]));
    this.types = this.fields.map(({ type }) => type);
  }

  link(pass: FieldPass, binding: Binding): FieldPass {
    return link(pass, binding, this.symbols, this.arrays);
  }

  boundaryOf(field: number): readonly Sides[] | undefined {
    return this.space.fields[this.parts[field]]?.boundary;
  }

  reads(reads: Parameters<GridSpec['reads']>[0], precision: FieldPass['precision']): FieldPass {
    const { space } = this;
    const lowered = lowerReads(
      reads.map(({ field, offset }) => ({ field: this.parts[field], offset })),
      space,
      precision,
    );
    return linkLeaves(lowered, { space, params: [] }, this.symbols, this.arrays);
  }

  fieldOf(field: number): number {
    return gridField(this.space, field);
  }

  /** The small field that a leaf reads, if it does. */
  smallFieldOf(node: Node): number | undefined {
    const { params, extraParams } = this.symbols;
    const extra =
      node.op === 'param' ? extraParams[node.param - params.length + extraParams.length] : undefined;
    const source = node.op === 'side' ? this.sides[node.side].source : extra;
    return source && 'small' in source ? source.small : undefined;
  }

  table(table: Table): number {
    return this.arrays.table(table);
  }

  newField(type: FieldType): number {
    return this.types.push(type) - 1;
  }

  volumeFields(): Set<number> {
    return new Set(this.fields.keys());
  }

  /** Temporaries too. */
  allFields(): Set<number> {
    return new Set(this.types.keys());
  }

  /** A field that lasts only until the next use of the same name. */
  temporary(name: string, type: FieldType): number {
    return remember(this.temporaries, `${name} ${type}`, () => this.newField(type));
  }

  /** The field in each slot: the volume's, then the derived ones, and then temporaries. `build` may add to them. */
  slotOrder(): number[] {
    const temporaries = [...this.temporaries.values()];
    return [...[...this.types.keys()].filter((field) => !temporaries.includes(field)), ...temporaries];
  }

  /** Notes passes that run in a row. Their indices in the program are in the result once `build` has run. */
  sequence(passes: readonly Pass[], frequency: Frequency): readonly number[] {
    const indices: number[] = [];
    this.sequences.push({ passes: passes.filter(hasWork), frequency, indices });
    return indices;
  }

  /** `changing` has the fields that sources add to, and the small fields that steps write. */
  build(changing: Changing): Omit<Program, 'sequences' | 'injected' | 'recorded' | 'smallInit'> & {
    readonly derive: readonly number[];
  } {
    const derive = this.sequence(optimise(this.sequences, this, changing), 'init');

    const order = this.slotOrder();
    const lasting = order.slice(0, order.length - this.temporaries.size);
    const moved = this.types.map((_, field) => order.indexOf(field));
    const slots = order.map((field) => this.types[field]);
    for (const sequence of this.sequences) {
      let previous: KernelPass | undefined;
      sequence.passes = sequence.passes.map((pass) =>
        pass.kind === 'kernel'
          ? (previous = assignSlots(withFieldsMoved(pass, moved), slots, order.length, previous))
          : pass,
      );
    }

    const passes: Pass[] = [];
    const known = new Map<string, number>();
    const indexOf = (given: Pass): number => {
      const pass =
        given.kind === 'kernel'
          ? { ...given, renames: slots.map((_, slot) => given.renames[slot] ?? slot) }
          : given;
      return remember(known, passKey(pass), () => {
        const rolled = pass.kind === 'kernel' && rolledOf(pass, this, (table) => this.table(table));
        return passes.push(rolled ? { ...pass, rolled } : pass) - 1;
      });
    };
    for (const sequence of this.sequences) sequence.indices.push(...sequence.passes.map(indexOf));
    const { params, extraParams, smallFields } = this.symbols;
    return {
      shape: this.shape,
      wraps: this.wraps,
      fields: lasting.map(
        (field, index) =>
          this.fields[field] ?? { name: `derived ${index}`, type: this.types[field], derived: true },
      ),
      slots,
      params,
      extraParams,
      smallFields,
      reductions: this.reductions,
      sides: this.arrays.sidesReadBy(passes.filter((pass) => pass.kind === 'kernel')),
      tables: this.arrays.tables,
      passes,
      derive,
    };
  }
}
