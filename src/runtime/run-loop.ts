import type { Stencil } from '../stencil/stencil.js';
import { product } from '../volume/box.js';
import { readByName, saveByName } from './fields/by-name.js';
import { nextMultiple, type Observer } from './output/observers.js';
import { BlowUpWatch } from './resilience/blow-up.js';
import type { Checkpoints } from './resilience/checkpoint/checkpoints.js';
import { hasConverged } from './resilience/convergence.js';
import type { PausedRun, RunOptions } from './run-contract.js';
import type { Stepper } from './stepper.js';

/** Steps a run to its end, stopping wherever `until`, an observer or a checkpoint wants a look. */
export class RunLoop {
  private watch: BlowUpWatch | undefined;

  /** `first` is the step that the run counts from, which is before the stepper's if it has resumed. */
  constructor(
    private readonly stencil: Stencil,
    private readonly stepper: Stepper,
    private readonly options: RunOptions & { readonly first: number },
    private readonly observers: readonly Observer[],
    private readonly checkpoints: Checkpoints | undefined,
  ) {}

  /** Says whether it was `until` that ended the run. */
  async run(): Promise<boolean> {
    const { stencil, stepper, options, checkpoints } = this;
    await this.pause('start', this.observers);
    if (options.checkFinite ?? checkpoints)
      this.watch = await BlowUpWatch.begin(stencil, stepper.fields, options);
    const converged = await this.stepThrough();
    await this.save();
    await this.pause('end', this.observers);
    return converged;
  }

  private async stepThrough(): Promise<boolean> {
    const { stepper, observers, checkpoints } = this;
    const { first, steps: total, until, onProgress, signal } = this.options;
    const opening = stepper.step;
    // The run that saved the checkpoint may have converged at it.
    if (until && opening > first && this.nextLook(opening - 1) === opening) {
      if (await hasConverged(until, checkpoints!.valuesAt(opening)!, opening)) return true;
    }
    while (stepper.step < first + total && !signal?.aborted) {
      // `onProgress` is owed the values at every look, so it rules out passing over any.
      const stopWhen = until && !onProgress ? stepper.lookAhead(until, this.options.every ?? 1) : undefined;
      const look = stopWhen ? first + total : this.nextLook(stepper.step);
      const pauses = observers.map((observer) => observer.nextPause(stepper.step));
      const stop = Math.min(look, ...pauses, checkpoints?.nextStop(stepper.step) ?? Infinity);
      await stepper.advance(stop - stepper.step, true, stopWhen);
      const { step, statistics } = stepper;
      const values = step === this.nextLook(step - 1) ? await stepper.values() : undefined;
      const converged = values && until && (await hasConverged(until, values, step));
      // Frames come before the checkpoint, so that a run that is killed between the two makes them again.
      if (pauses.includes(step))
        await this.pause(
          'pause',
          observers.filter((_, index) => pauses[index] === step),
        );
      if (checkpoints?.isDue(step)) await this.save();
      else if (this.watch?.isDue) await this.watch.check(checkpoints?.survivor);
      const { seconds } = statistics;
      const cellsPerSecond = statistics.cellsPerSecond(product(this.stencil.volume.shape) * (step - opening));
      await onProgress?.({ steps: step - first, total, step, seconds, cellsPerSecond, values });
      if (converged) return true;
    }
    return false;
  }

  /** Multiples of the volume's count, so that a resumed run looks at the same steps as an unbroken one. */
  private nextLook(step: number): number {
    const { first, steps, until, onProgress, every = until ? 1 : Infinity } = this.options;
    return Math.min(first + steps, until || onProgress ? nextMultiple(step, every) : Infinity);
  }

  private async save(): Promise<void> {
    await this.watch?.check(this.checkpoints?.survivor);
    await this.checkpoints?.save(this.stepper, this.watch?.isHealthy);
  }

  private async pause(reason: PausedRun['reason'], observers: readonly Observer[]): Promise<void> {
    const { stepper } = this;
    for (const observer of observers) {
      await observer.onPause({
        reason,
        step: stepper.step,
        plan: structuredClone(stepper.plan),
        values: () => stepper.values(),
        read: (name) => readByName(stepper.fields, name),
        save: (name, path) => saveByName(stepper.fields, name, path),
      });
    }
  }
}
