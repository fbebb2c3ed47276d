/** Turns stages into a straight list of work on grids and hosts. Inner loops are written out, or become entries of `loops`. */
import { isFloat } from '../../volume/field-type.js';
import type { Description, Operator, Repeat, Stage } from '../description.js';
import { type FieldPass, fieldPassOf } from '../field-pass.js';
import { isTrue } from '../graph.js';
import type { GridBuilder } from '../grid-builder.js';
import { type Binding, smallStagesOf, type Symbols, writesSmallFields } from '../link.js';
import { lowerOperator } from '../lower/operator.js';
import { lowerResample, scalesOf } from '../lower/resample.js';
import type { Frequency } from '../passes/optimise.js';
import type { Body, Loop, ReductionOp, Scale, SolverOperation } from '../program.js';
import { foldsAsStores } from './fold-stores.js';
import type { Liveness } from './liveness.js';
import { type Draft, operationsOf, schedule, type Work } from './schedule.js';

/** A loop of more work than this stays a loop. */
const MAX_WRITTEN_OUT = 8;

/** The program's number for each param that a stencil or one around it names. */
export type ParamNumbers = ReadonlyMap<string, number>;

function usesStep(work: Work): boolean {
  const pass =
    work.kind === 'operation'
      ? work.operation.kind === 'small' && work.operation.pass
      : 'pass' in work && work.pass;
  return pass && pass.nodes.some(({ op }) => op === 'step');
}

export class Operations {
  readonly loops: Loop[] = [];
  /** The numbers of those that steps run, as opposed to the outermost `init`. */
  readonly stepped: number[] = [];

  constructor(
    private readonly symbols: Symbols,
    private readonly grids: readonly GridBuilder[],
    private readonly liveness: Liveness,
  ) {}

  /** A stencil's work. `loop` is the one that repeats it, and `around` has the params of the stencils outside it. */
  workOf(
    description: Description,
    around: ParamNumbers,
    loop?: { name: string; frequency: Frequency },
  ): Record<'init' | 'step', Work[]> & { binding: Binding } {
    const numbers = new Map(around);
    for (const [param, value] of Object.entries(description.params))
      if (!numbers.has(param)) numbers.set(param, this.symbols.param({ value }));
    const binding = {
      space: description,
      params: Object.keys(description.params).map((param) => numbers.get(param)!),
    };
    let repeats = 0;
    const workOf = (stages: readonly Stage[], frequency: Frequency) =>
      stages.flatMap((stage) =>
        stage.kind === 'repeat'
          ? this.repeat(
              stage,
              numbers,
              `${loop ? `${loop.name}.` : 'repeat '}${++repeats}`,
              loop?.frequency ?? frequency,
            )
          : this.stage(stage, binding),
      );
    return { binding, init: workOf(description.inits, 'init'), step: workOf(description.stages, 'often') };
  }

  /** The work of a stencil's `reduce`, and where it leaves the values. */
  reductionsOf(description: Description, binding: Binding): { work: Work[]; values: Body['values'] } {
    const values = description.reductions.map(({ name }) => ({
      name,
      small: this.symbols.result(description),
    }));
    const work = description.reductions.map(({ lowered, op }, index) =>
      this.total(lowered, op, [values[index].small], binding),
    );
    return { work, values };
  }

  /** Drafts as operations, after which the fields in `atEnd` are up to date. */
  finish(drafts: readonly Draft[], frequency: Frequency, atEnd = this.liveness.all()): SolverOperation[] {
    return operationsOf(this.liveness.prune(drafts, atEnd).drafts, frequency, this.grids);
  }

  /** A step that another follows. That one may be the last, which stores everything. */
  earlyStep(step: readonly Draft[], frequency: Frequency): SolverOperation[] {
    return this.finish(step, frequency, this.liveness.prune(step, this.liveness.all()).before);
  }

  private gridOf({ space }: Binding): GridBuilder {
    return this.grids[this.symbols.gridOf(space)];
  }

  private stores(pass: FieldPass, binding: Binding): Work[] {
    if (writesSmallFields(pass, binding.space))
      return smallStagesOf(pass, binding, this.symbols).map((operation) => ({
        kind: 'operation',
        operation,
      }));
    const grid = this.gridOf(binding);
    const isResampled = binding.from && binding.from.space.volume !== binding.space.volume;
    return [{ kind: isResampled ? 'resample' : 'stage', grid, pass: fieldPassOf(grid.link(pass, binding)) }];
  }

  private stage(stage: Exclude<Stage, Repeat>, binding: Binding): Work[] {
    if (stage.kind === 'apply') return this.stores(stage.lowered, binding);
    if (stage.kind === 'resample') {
      const from = { space: stage.from, scales: scalesOf(stage) as Scale[] };
      return this.stores(lowerResample(stage), { space: stage.to, params: [], from });
    }
    const targets = stage.results.map(({ field }) => this.symbols.smallOf(binding.space, field!));
    const isScalar = this.symbols.smallFields[targets[0]].axes.length === 0;
    return isScalar
      ? [this.total(stage.lowered, stage.op, targets, binding)]
      : this.alongAxes(stage, targets, binding);
  }

  /** A reduction over all cells, into scalars. */
  private total(lowered: FieldPass, op: ReductionOp, targets: readonly number[], binding: Binding): Work {
    const grid = this.gridOf(binding);
    const pass = grid.link(lowered, binding);
    const isSameEverywhere = pass.nodes.every(
      (node) => !['load', 'side', 'table', 'index', 'within'].includes(node.op),
    );
    const isPlain = pass.folds.every(({ when, rest }) => !rest && isTrue(pass.nodes[when]));
    if (op === 'sum' || !isSameEverywhere || !isPlain) return { kind: 'fold', grid, pass, op, targets };
    // The least or greatest of one value needs no sweep.
    const stores = pass.folds.map(({ node }, index) => ({ slot: targets[index], node }));
    const { shape } = this.symbols.smallFields[targets[0]];
    return {
      kind: 'operation',
      operation: { kind: 'small', shape, sides: [], tables: [], pass: { ...pass, stores, folds: [] } },
    };
  }

  /** A reduction into a field that has axes. Devices store each cell's value, and hosts fold those. */
  private alongAxes(
    stage: Operator & { op: ReductionOp },
    targets: readonly number[],
    binding: Binding,
  ): Work[] {
    const grid = this.gridOf(binding);
    const isWhole = !isFloat(this.symbols.smallFields[targets[0]].type);
    const isWide = isWhole && stage.lowered.folds.some(({ rest }) => rest);
    const lowered = isWide ? lowerOperator(stage, binding.space, 'f64') : stage.lowered;
    const slots: number[] = [];
    const pass = foldsAsStores(
      grid.link(lowered, binding),
      stage.op,
      isWhole,
      (type, index) => (slots[index] = grid.temporary(`term ${index}`, type)),
    );
    const folds = targets.map((small, index): Work => {
      const operation = {
        kind: 'reduceAxes',
        grid: this.symbols.gridOf(binding.space),
        slot: slots[index],
        op: stage.op,
        small,
      } as const;
      return { kind: 'operation', operation };
    });
    return [{ kind: 'stage', grid, pass }, ...folds];
  }

  private repeat(
    { inner, steps, every, until }: Repeat,
    around: ParamNumbers,
    name: string,
    frequency: Frequency,
  ): Work[] {
    if (frequency === 'often') this.stepped.push(this.loops.length);
    const empty = {
      name,
      steps,
      init: [],
      step: [],
      lastStep: [],
      stepAndReduce: [],
      reduce: [],
      values: [],
    };
    const loop = this.loops.push(empty) - 1;
    const { init, step, binding } = this.workOf(inner, around, { name, frequency });
    const isShort = steps <= 1 || steps * step.length <= MAX_WRITTEN_OUT;
    if (!until && isShort && ![...init, ...step].some(usesStep))
      return [
        ...init,
        ...Array<Work[]>(step.length > 0 ? steps : 0)
          .fill(step)
          .flat(),
        { kind: 'count', loop },
      ];

    const { work, values } = until ? this.reductionsOf(inner, binding) : { work: [], values: [] };
    const [start, last] = [schedule(init), schedule([...step, ...work])];
    this.liveness.loopReads.set(loop, this.liveness.readsOf([...start, ...last]));
    const stepAndReduce = this.finish(last, frequency);
    this.loops[loop] = {
      ...empty,
      init: this.finish(start, frequency),
      step: until && every === 1 ? stepAndReduce : this.earlyStep(until ? schedule(step) : last, frequency),
      lastStep: stepAndReduce,
      stepAndReduce,
      values,
      until: until && { every },
    };
    return [{ kind: 'operation', operation: { kind: 'repeat', loop } }];
  }
}
