// The global of this name is a getter, which costs as much as the call.
import { performance } from 'node:perf_hooks';
import { setImmediate } from 'node:timers/promises';
import { joinSweeps, plainStepOf, sidesReadBy } from '../../halo/solver-rounds.js';
import type { Round, RoundEnd } from '../../halo/tasks.js';
import type { Body, Solver, SolverOperation, Sweeps } from '../../stencil/program.js';
import { type CompiledUntil, compileUntil } from '../../stencil/until-test.js';
import { remember } from '../../system/memo.js';
import type { Peers } from '../transport/peers.js';
import {
  type BurstOrder,
  type LoopCounts,
  timesOf,
  type UntilQuestion,
  type WorkerReport,
} from '../workers/reports.js';
import type { ResidentData } from '../workers/resident-data.js';
import { Timeline } from '../workers/timeline.js';
import { UntilChannel } from '../workers/until-channel.js';
import { RecordPicker } from './own-records.js';
import { Pausable } from './pausable.js';
import { reduceAxes } from './reduce-axes.js';
import { type PreparedSweeps, SolverGrid, type SweepContext } from './solver-grid.js';
import { storeTotals } from './totals.js';

/** The caller takes a worker whose event loop stands still for a frozen one. */
const YIELD_MS = 100;
/** The most steps of a plain loop that are cut into rounds at once. */
const MAX_PLAIN_STEPS = 4096;
const NO_AMOUNTS = new Float64Array();

/** What a burst was asked, and what it has found so far. */
interface RunningBurst extends SweepContext {
  readonly order: BurstOrder;
  /** The outermost stencil's step that is under way. */
  step: number;
  readonly channel: UntilChannel | undefined;
  /** By loop, for those whose `until` the worker can evaluate. */
  readonly untils: readonly (CompiledUntil | undefined)[];
  readonly loops: LoopCounts[];
  /** For each of the worker's tiles of the outermost grid. */
  readonly records: Float64Array[];
  readonly smallRecords: number[];
}

/** Walks a solver's operations. Every worker of a group takes the same path, since they all have the same scalars. */
export class SolverRunner {
  private readonly solver: Solver;
  private readonly grids: readonly SolverGrid[];
  private readonly picker: RecordPicker;
  private readonly prepared = new Map<Sweeps, PreparedSweeps>();
  private readonly joined = new Map<readonly SolverOperation[], SolverOperation[]>();
  private readonly plainSteps: Map<Body, Sweeps | undefined>;
  private readonly pausable = new Pausable<WorkerReport, UntilQuestion, boolean>();
  private running!: RunningBurst;
  private yieldAt = 0;

  constructor(
    private readonly data: ResidentData,
    private readonly peers: Peers,
  ) {
    const { program, grids } = data;
    this.solver = program.solver!;
    this.grids = grids.map((grid) => new SolverGrid(data, grid, peers));
    this.picker = new RecordPicker(grids[0]);
    this.plainSteps = new Map(
      [this.solver.main, ...this.solver.loops].map((body) => [body, plainStepOf(program, body)]),
    );
  }

  burst(order: BurstOrder): Promise<WorkerReport | UntilQuestion> {
    return this.pausable.start(() => this.runBurst(order));
  }

  resume(hasConverged: boolean): Promise<WorkerReport | UntilQuestion> {
    return this.pausable.resume(hasConverged);
  }

  private async runBurst(order: BurstOrder): Promise<WorkerReport> {
    const { data, peers, solver } = this;
    const { rounds, steps, strategy, depth, tracing } = order;
    const [start, timeline] = [performance.now(), new Timeline(tracing)];
    const recordedLength = steps * data.program.recorded.length;
    const found = {
      loops: solver.loops.map(() => ({ runs: 0, iterations: 0, unconverged: 0 })),
      records: [...data.grids[0].tiles.keys()].map(() => new Float64Array(recordedLength)),
      smallRecords: [],
    };
    const channel = order.untilMemory && new UntilChannel(order.untilMemory);
    this.running = {
      ...found,
      order,
      channel,
      untils: order.untilTests?.map((test) => test && compileUntil(test)) ?? [],
      step: order.firstStep,
      strategy,
      depth,
      tracing,
      peers,
      timeline,
    };
    for (const round of rounds) if (round.kind !== 'steps') await this.runSetUp(round);
    const last = rounds.at(-1);
    if (last?.kind === 'steps') await this.runOuterSteps(order.firstStep, steps, last.end);
    await timeline.settled();
    await data.idle();
    // Timing each small sweep would cost as much as doing it, and a worker that is alone waits only for answers.
    if (peers.size === 1) {
      const busySeconds = (performance.now() - start) / 1000 - this.pausable.pausedSeconds;
      timeline.computeSeconds = Math.max(0, busySeconds - timeline.transferSeconds);
    }
    return {
      ...timesOf(timeline),
      ...found,
      values: peers.worker === 0 ? [this.valuesOf(solver.main)] : [],
      records: this.picker.pick(found.records, steps),
    };
  }

  private async runSetUp(round: Round): Promise<void> {
    if (round.kind === 'init') return this.runAll(this.solver.main.init, 0);
    for (const grid of this.grids) {
      grid.distrustHalos();
      const { program } = grid.resident;
      if (round.kind !== 'derive' || program.sequences.derive.length === 0) continue;
      await grid.sides.fill(sidesReadBy(program, program.sequences.derive));
      grid.begin({ firstStep: 0, steps: 0, amounts: NO_AMOUNTS, params: this.params });
      await grid.resident.run([round], 0, this.running);
    }
  }

  private get params(): readonly number[] {
    return this.data.paramsWith(this.running.order.params);
  }

  private valuesOf({ values }: Body): number[] {
    return values.map(({ small }) => this.data.small.arrays[small][0]);
  }

  /** With no steps, `'values'` only reduces, with the number of the step before. */
  private async runSteps(body: Body, first: number, count: number, end: RoundEnd): Promise<void> {
    const plain = this.plainSteps.get(body);
    const last =
      count > 0 ? { nothing: body.step, fields: body.lastStep, values: body.stepAndReduce }[end] : undefined;
    const usual = first + count - (last === body.step ? 0 : 1);
    for (let step = first; step < usual; step += plain ? MAX_PLAIN_STEPS : 1) {
      if (plain) await this.runSweeps(plain, step, Math.min(MAX_PLAIN_STEPS, usual - step));
      else await this.runAll(body.step, step);
    }
    if (last && last !== body.step) await this.runAll(last, usual);
    else if (count === 0 && end === 'values') await this.runAll(body.reduce, first - 1);
  }

  /** As `runSteps`, but one at a time where a question or a receiver must know the step. */
  private async runOuterSteps(first: number, count: number, end: RoundEnd): Promise<void> {
    const { running, data } = this;
    const { main, recorded } = this.solver;
    if (count === 0 || (this.plainSteps.get(main) && recorded.length === 0))
      return this.runSteps(main, first, count, end);
    for (; running.step < first + count; running.step++) {
      await this.runSteps(main, running.step, 1, running.step === first + count - 1 ? end : 'nothing');
      for (const { small, entry } of recorded) running.smallRecords.push(data.small.arrays[small][entry]);
    }
  }

  private async runAll(operations: readonly SolverOperation[], step: number): Promise<void> {
    const joined = remember(this.joined, operations, () =>
      joinSweeps(this.data.program, operations, (grid) => this.grids[grid].isWhole),
    );
    for (const operation of joined) {
      const running = this.run(operation, step);
      if (running) await running;
    }
    if (performance.now() < this.yieldAt) return;
    await setImmediate();
    this.yieldAt = performance.now() + YIELD_MS;
  }

  /** A small grid's sweep takes a microsecond, so what needs no waiting makes no promise. */
  private run(operation: SolverOperation, step: number): Promise<void> | void {
    if (operation.kind === 'sweeps') return this.runSweeps(operation, step, 1);
    if (operation.kind === 'repeat') return this.runLoop(operation.loop);
    if (operation.kind === 'reduceAxes') return reduceAxes(this.data, this.peers, operation);
    this.data.runSmallStage(operation, step, this.running.order.params);
  }

  private runLoop(number: number): Promise<void> | undefined {
    const [loop, counts] = [this.solver.loops[number], this.running.loops[number]];
    counts.runs++;
    if (loop.until) return this.runUntil(number, loop.until.every);
    counts.iterations += loop.steps;
    // A short loop is written out in the operations before it.
    if (loop.init.length + loop.lastStep.length === 0) return undefined;
    return this.runAll(loop.init, 0).then(() => this.runSteps(loop, 0, loop.steps, 'fields'));
  }

  private async runUntil(number: number, every: number): Promise<void> {
    const [loop, counts] = [this.solver.loops[number], this.running.loops[number]];
    await this.runAll(loop.init, 0);
    for (let iteration = 0; iteration < loop.steps;) {
      const count = Math.min(every, loop.steps - iteration);
      await this.runSteps(loop, iteration, count, 'values');
      iteration += count;
      counts.iterations += count;
      const values = this.valuesOf(loop);
      const verdict = this.running.untils[number]?.(values);
      if (verdict) return;
      // At the limit the caller is always asked, so that it has the values for its warning.
      if (verdict === false && iteration < loop.steps) continue;
      const question = { loop: number, values, step: this.running.step, iteration };
      if (this.running.channel?.ask(question) ?? (await this.pausable.ask(question))) return;
      if (iteration === loop.steps) counts.unconverged++;
    }
  }

  private async runSweeps(operation: Sweeps, firstStep: number, steps: number): Promise<void> {
    const { running, params } = this;
    const grid = this.grids[operation.grid];
    const prepared = remember(this.prepared, operation, () => grid.prepare(operation));
    const { sides, injects, records } = prepared;
    const folds = operation.totals.length > 0;
    const bytesSent = sides.length > 0 ? await grid.sides.fill(sides) : 0;
    running.timeline.bytesSent += bytesSent;
    if (injects || records)
      grid.begin({ firstStep, steps, params, amounts: this.amountsOf(firstStep, steps) });
    else if (folds || !grid.hasParams(params))
      grid.begin({ firstStep, steps: 0, params, amounts: NO_AMOUNTS });
    await grid.sweep(prepared, firstStep, steps, running);
    if (!folds && !records) return;
    const tileResults = await grid.results();
    if (folds) await storeTotals(this.data, this.peers, operation, tileResults);
    if (!records) return;
    const at = (firstStep - running.order.firstStep) * this.data.program.recorded.length;
    tileResults.forEach((found, tile) => running.records[tile].set(found.records, at));
  }

  /** Only the outermost stencil has sources, so these are its steps. */
  private amountsOf(firstStep: number, steps: number): Float64Array {
    const { order } = this.running;
    const [row, { length }] = [firstStep - order.firstStep, this.data.program.injected];
    return order.amounts.subarray(row * length, (row + steps) * length);
  }
}
