import type { Burst, TileResults } from '../../device/device.js';
import { fieldsChangedBy } from '../../halo/reach.js';
import { roundLengths } from '../../halo/rounds.js';
import { sidesReadBy } from '../../halo/solver-rounds.js';
import type { Round } from '../../halo/tasks.js';
import type { Sweeps } from '../../stencil/program.js';
import type { Peers } from '../transport/peers.js';
import type { ResidentData } from '../workers/resident-data.js';
import type { LoneRound, ResidentGrid, RoundContext } from '../workers/resident-grid.js';
import { SideArrays } from './side-arrays.js';

/** What is worked out once about an operation, and what its last swap left behind. */
export interface PreparedSweeps {
  readonly operation: Sweeps;
  readonly changed: readonly number[];
  readonly sides: readonly number[];
  readonly injects: boolean;
  readonly records: boolean;
  /** By steps. */
  readonly loneRounds: LoneRound[];
  /** By field, its version when its halo was last filled for this operation, and for a round of how many steps. */
  readonly swapped: { version: number; steps: number }[];
}

export interface SweepContext extends RoundContext {
  /** The most steps between swaps. */
  readonly depth: number;
  readonly tracing: boolean;
}

/** Runs a solver's sweeps on one grid. Halos are swapped only where a pass reads them, and only if they are out of date. */
export class SolverGrid {
  readonly sides: SideArrays;
  /** By field. Each counts up whenever the field may have changed. All workers count alike. */
  private readonly versions: number[];
  /** The params that the tiles last began with. */
  private params: readonly number[] | undefined;

  constructor(
    data: ResidentData,
    readonly resident: ResidentGrid,
    peers: Peers,
  ) {
    this.sides = new SideArrays(data, resident, peers);
    this.versions = resident.program.fields.map(() => 0);
  }

  /** Whether it is one tile with no halo. */
  get isWhole(): boolean {
    const { workerOfTile, program } = this.resident;
    return workerOfTile.length === 1 && !program.wraps.includes(true);
  }

  prepare(operation: Sweeps): PreparedSweeps {
    const { program } = this.resident;
    const has = (kind: string): boolean =>
      operation.passes.some((pass) => program.passes[pass].kind === kind);
    return {
      operation,
      changed: fieldsChangedBy(program, operation.passes),
      sides: sidesReadBy(program, operation.passes),
      injects: has('inject'),
      records: has('record'),
      loneRounds: [],
      swapped: [],
    };
  }

  /** For when fields have been changed from outside. */
  distrustHalos(): void {
    for (const field of this.versions.keys()) this.versions[field]++;
  }

  /** Whether the tiles have last begun with these very params. */
  hasParams(params: readonly number[]): boolean {
    return this.params === params;
  }

  begin(burst: Burst): void {
    this.params = burst.params;
    for (const tile of this.resident.tiles.values()) tile.begin(burst);
  }

  /** Does an operation's passes `steps` times, swapping at least every `depth`. */
  sweep(
    prepared: PreparedSweeps,
    firstStep: number,
    steps: number,
    context: SweepContext,
  ): Promise<void> | void {
    const { resident } = this;
    if (resident.tiles.size === 0) return;
    const depth = Math.min(context.depth, resident.halos.depth);
    const isLone = resident.workerOfTile.length === 1 && !context.tracing;
    if (isLone && steps <= depth) return this.sweepAlone(prepared, firstStep, steps, context);
    const rounds = roundLengths(steps, depth).map((length) => this.roundOf(prepared, length));
    return resident.run(rounds, firstStep, context);
  }

  async results(): Promise<TileResults[]> {
    const found: TileResults[] = [];
    for (const tile of this.resident.tiles.values()) found.push(await tile.results());
    return found;
  }

  private sweepAlone(
    prepared: PreparedSweeps,
    firstStep: number,
    steps: number,
    context: RoundContext,
  ): Promise<void> {
    const { resident } = this;
    const { operation, loneRounds, changed } = prepared;
    loneRounds[steps] ??= resident.loneRound(
      { kind: 'passes', passes: operation.passes, steps, fresh: [] },
      context.strategy,
    );
    for (const field of changed) this.versions[field]++;
    return resident.runAlone(loneRounds[steps], firstStep);
  }

  /** The next round of an operation, after which its halos count as swapped and its fields as changed. */
  private roundOf({ operation, changed, swapped }: PreparedSweeps, steps: number): Round {
    const fresh: number[] = [];
    this.versions.forEach((version, field) => {
      if (swapped[field]?.version === version && swapped[field].steps >= steps) fresh.push(field);
      else swapped[field] = { version, steps };
    });
    for (const field of changed) this.versions[field]++;
    return { kind: 'passes', passes: operation.passes, steps, fresh };
  }
}
