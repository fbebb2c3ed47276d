/** Gathers the passes over one volume, and makes a program of them. */
import { remember } from '../system/memo.js';
import type { FieldType } from '../volume/field-type.js';
import { isSmall } from '../volume/fields.js';
import type { Description, Space } from './description.js';
import { type FieldPass, type GridSpec, hasWork, loadsOf, withFieldsMoved } from './field-pass.js';
import { type Binding, gridField, link, Sides, type Symbols } from './link.js';
import { assignSlots } from './passes/slots.js';
import type { GridField, Pass, Program } from './program.js';
import { spell } from './terms.js';

/** When a list of passes runs: before the first step, on most steps, or only on those that are looked at. */
export type Frequency = 'init' | 'often' | 'seldom';

interface Sequence {
  passes: Pass[];
  readonly frequency: Frequency;
  readonly indices: number[];
}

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
  readonly sides = new Sides();
  readonly reductions: Program['reductions'][number][] = [];
  private readonly fields: GridField[];
  private readonly temporaries = new Map<string, number>();
  private readonly sequences: Sequence[] = [];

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
    this.types = this.fields.map(({ type }) => type);
  }

  link(pass: FieldPass, binding: Binding): FieldPass {
    return link(pass, binding, this.symbols, this.sides);
  }

  fieldOf(field: number): number {
    return gridField(this.space, field);
  }

  smallFieldsReadBy({ nodes }: FieldPass): number[] {
    const { params, extraParams } = this.symbols;
    return nodes.flatMap((node) => {
      const extra =
        node.op === 'param' ? extraParams[node.param - params.length + extraParams.length] : undefined;
      const source = node.op === 'side' ? this.sides.list[node.side].source : extra;
      return source && 'small' in source ? [source.small] : [];
    });
  }

  allFields(): Set<number> {
    return new Set(this.types.keys());
  }

  /** A field that lasts only until the next use of the same name. */
  temporary(name: string, type: FieldType): number {
    return remember(this.temporaries, `${name} ${type}`, () => this.types.push(type) - 1);
  }

  /** Notes passes that run in a row. Their indices in the program are in the result once `build` has run. */
  sequence(passes: readonly Pass[], frequency: Frequency): readonly number[] {
    const indices: number[] = [];
    this.sequences.push({ passes: passes.filter(hasWork), frequency, indices });
    return indices;
  }

  /** `injected` are the fields that sources add to. */
  build(
    _injected: readonly number[],
  ): Omit<Program, 'sequences' | 'injected' | 'recorded' | 'smallInit'> & {
    readonly derive: readonly number[];
  } {
    const derive = this.sequence([], 'init');

    // Derived fields follow the volume's, and temporaries follow those.
    const temporaries = [...this.temporaries.values()];
    const lasting = [...this.types.keys()].filter((field) => !temporaries.includes(field));
    const order = [...lasting, ...temporaries];
    const moved = this.types.map((_, field) => order.indexOf(field));
    const slots = order.map((field) => this.types[field]);
    for (const sequence of this.sequences) {
      sequence.passes = sequence.passes.map((pass) =>
        pass.kind === 'kernel' ? assignSlots(withFieldsMoved(pass, moved), slots, order.length) : pass,
      );
    }

    const passes: Pass[] = [];
    const known = new Map<string, number>();
    const indexOf = (given: Pass): number => {
      const pass =
        given.kind === 'kernel'
          ? { ...given, renames: slots.map((_, slot) => given.renames[slot] ?? slot) }
          : given;
      const key = JSON.stringify(pass, (name, value: unknown) =>
        name === 'value' ? spell(value as number) : value,
      );
      return remember(known, key, () => passes.push(pass) - 1);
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
      sides: this.sides.readBy(passes.filter((pass) => pass.kind === 'kernel')),
      tables: [],
      passes,
      derive,
    };
  }
}
