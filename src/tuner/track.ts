import { deepestUseful } from '../plan/depth-search/range.js';
import { bytesInSlots } from '../stencil/program.js';
import type { Allowance } from '../topology/allowance.js';
import type { Trial } from '../topology/machine.js';
import { leastBy, scaled, sum } from '../topology/statistics.js';
import { product } from '../volume/box.js';
import type { Entry } from './judge.js';
import { type Candidate, type Knowledge, resized, varied } from './layout.js';
import { race } from './race.js';
import { fitsMemory, predict, type Ranked } from './rank.js';
import { shrunk, type Study } from './study.js';

export interface Finalist extends Ranked {
  readonly isDefault: boolean;
}

export function deepest(known: Knowledge, candidate: Candidate): number {
  const fits = (haloDepth: number) => fitsMemory(known, varied(candidate, { haloDepth }));
  return Math.max(candidate.plan.haloDepth, deepestUseful(known.program, candidate.plan.tileSizes, fits));
}

/** The whole volume, unless the finalists would then be too slow or too large to run side by side. */
function sampleShape(
  study: Study,
  { program, devices }: Knowledge,
  finalists: readonly Finalist[],
): number[] {
  const best = leastBy(finalists, ({ predicted }) => predicted);
  const memory = sum(best.devices.map((device) => devices[device].memory ?? Infinity));
  const bytes = Math.min(study.scratchBytes * best.devices.length, memory / (finalists.length + 1));
  const inTime = (product(program.shape) * study.longestStep) / best.predicted;
  const least = program.shape.map((_, axis) =>
    Math.max(...finalists.map(({ plan }) => 4 * plan.tiles[axis])),
  );
  return shrunk(program.shape, Math.min(inTime, bytes / bytesInSlots(program)), least);
}

const setUpOf = ({ plan, devices }: Candidate): string =>
  JSON.stringify([devices, plan.tileSizes, plan.placement, plan.kernels]);

/** Candidates set up on the sample volume. Those that differ only in depth, schedule or order share a trial. */
export class Track {
  private readonly trials = new Map<string, { trial: Trial; maxDepth: number }>();
  private readonly onSample: Knowledge;
  readonly sample: number[];

  constructor(
    private readonly study: Study,
    private readonly known: Knowledge,
    finalists: readonly Finalist[],
  ) {
    this.sample = sampleShape(study, known, finalists);
    this.onSample = { ...known, program: study.subjectAt(this.sample).program };
  }

  /** Opens the first candidate, and as many more as there is time for. Gives those that can now run. */
  async open(finalists: readonly Finalist[], allowance: Allowance): Promise<Finalist[]> {
    for (const finalist of finalists) {
      const key = setUpOf(finalist);
      // However short the time, the favourite is run if it has other devices than the reference.
      const isNeeded =
        finalist === finalists[0] ||
        (finalist === finalists[1] && `${finalist.devices}` !== `${finalists[0].devices}`);
      if (this.trials.has(key) || !(isNeeded || allowance.affords(this.study.secondsToOpen))) continue;
      const sharing = finalists.filter((other) => setUpOf(other) === key);
      const maxDepth = Math.max(...sharing.map((each) => deepest(this.known, each)));
      const [trial] = await this.study.open([
        varied(resized(finalist, this.sample), { haloDepth: maxDepth }),
      ]);
      this.trials.set(key, { trial, maxDepth });
    }
    return finalists.filter((finalist) => this.trials.has(setUpOf(finalist)));
  }

  /** About how long one timing of it takes. */
  secondsToTime({ plan, predicted }: Ranked): number {
    const step = (predicted * product(this.sample)) / product(this.known.program.shape);
    return Math.max(this.study.sampleSeconds, 1.5 * plan.haloDepth * step);
  }

  of(finalist: Candidate) {
    return this.trials.get(setUpOf(finalist))!;
  }

  /** Times on a sample are scaled to the whole volume, by the ratio of the model's predictions for the two. */
  async race(field: readonly Finalist[], allowance: Allowance, rounds: number): Promise<Entry[]> {
    const runners = field.map((finalist) => ({ trial: this.of(finalist).trial, variant: finalist.plan }));
    const timings = await race(this.study, runners, allowance, { rounds });
    return field.map((finalist, place) => {
      const isWhole = this.onSample.program === this.known.program;
      const scale = isWhole
        ? 1
        : finalist.predicted / predict(this.onSample, resized(finalist, this.sample)).predicted;
      return { ...finalist, measured: scaled(timings[place], scale) };
    });
  }
}
