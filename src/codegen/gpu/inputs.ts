/** What a kernel's passes read besides slots: parameters, side arrays and tables. */
import type { RolledNode, SideNode } from '../../stencil/graph.js';
import type { KernelPass, Program } from '../../stencil/program.js';
import { add, bitcast, literal, mul, shr, sub, vector } from '../build.js';
import type { Expression, Variable } from '../form.js';
import type { DispatchBox } from './grid.js';
import { type Binding, jobWord } from './kernel.js';
import { type KernelLayout, loadPooled, sidePool, uniformAddress } from './layout.js';
import { type Leaf, type NumberType, numberTypeOf } from './values.js';

export interface Param {
  readonly param: number;
  readonly type: NumberType;
}

export const nodesOf = (pass: KernelPass): readonly RolledNode[] => (pass.rolled ?? pass).nodes;

const nameOf = ({ param, type }: Param): string => `${type}Param${param}`;

function wordsOf(param: Param): Variable[] {
  return (param.type === 'f64' ? ['Low', 'High'] : ['']).map((half) => jobWord(nameOf(param) + half));
}

function paramOf(node: Extract<Leaf, { op: 'param' }>, precision: KernelPass['precision']): Param {
  return { param: node.param, type: numberTypeOf(node.type, precision) };
}

/** The parameters' words in a job, given all of the program's values. */
export function paramWords(params: readonly Param[], values: readonly number[]): number[] {
  return params.flatMap(({ param, type }) => {
    if (type === 'i32') return values[param] | 0;
    return [...new Int32Array((type === 'f64' ? Float64Array : Float32Array).of(values[param]).buffer)];
  });
}

/** The address of the entry that the dispatch's first cell reads at offset 0. */
const firstEntry = (side: number): Variable => jobWord(`side${side}`);

/** Where and when a cell is computed. `cell` counts from the box's low corner. */
export interface Situation {
  readonly box: DispatchBox;
  readonly cell: readonly Expression[];
  readonly step: Expression;
  readonly precision: KernelPass['precision'];
}

export class Inputs {
  readonly params: readonly Param[];
  readonly sides: readonly number[];
  /** The words of the parameters, then each side array's first entry. */
  readonly job: readonly Variable[];
  readonly bindings: readonly Binding[];

  constructor(
    private readonly program: Program,
    private readonly layout: KernelLayout,
    passes: readonly KernelPass[],
  ) {
    const params = passes.flatMap((pass) =>
      nodesOf(pass).flatMap((node) => (node.op === 'param' ? paramOf(node, pass.precision) : [])),
    );
    const given = params.filter(({ param }) => param < program.params.length);
    const nodes = passes.flatMap(nodesOf);
    this.params = [...new Map(given.map((param) => [nameOf(param), param])).values()];
    this.sides = [...new Set(nodes.flatMap((node) => (node.op === 'side' ? node.side : [])))];
    this.job = [...this.params.flatMap(wordsOf), ...this.sides.map(firstEntry)];
    const readsPool = given.length < params.length || nodes.some(({ op }) => op === 'side' || op === 'table');
    this.bindings = readsPool ? [{ array: sidePool, writes: false }] : [];
  }

  /** Any leaf but a load, or one that needs the cell's index. */
  read(leaf: Leaf, [index]: readonly Expression[], situation: Situation): Expression {
    switch (leaf.op) {
      case 'param':
        return this.param(paramOf(leaf, situation.precision));
      case 'side':
        return this.side(leaf, situation);
      case 'table': {
        const { type, start } = this.layout.tables[leaf.table];
        return loadPooled(sidePool, type, add(index, start));
      }
      case 'step':
        return situation.step;
      default:
        throw new Error(`A '${leaf.op}' node is not an input.`);
    }
  }

  private param(param: Param): Expression {
    const uniform = param.param - this.program.params.length;
    if (uniform >= 0)
      return loadPooled(sidePool, param.type, literal('i32', uniformAddress(uniform, param.type)));
    const words = wordsOf(param);
    return bitcast(param.type, words.length > 1 ? vector('i32x2', ...words) : words[0]);
  }

  private side({ side, offset }: SideNode, { box: { low }, cell }: Situation): Expression {
    const { type, strides } = this.layout.sides[side];
    const terms = this.program.sides[side].scales.flatMap((scale, axis) => {
      if (scale === 0) return [];
      const entry =
        scale === 0.5
          ? sub(shr(add(low[axis], cell[axis], offset[axis]), 1), shr(low[axis], 1))
          : add(mul(cell[axis], scale), offset[axis]);
      return mul(entry, strides[axis]);
    });
    return loadPooled(sidePool, type, add(firstEntry(side), ...terms));
  }
}
