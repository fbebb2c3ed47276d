/** Those who look at a run's fields while it waits: `onPause` and `snapshots`. */
import type { Stencil } from '../../stencil/stencil.js';
import type { PausedRun, RunOptions } from '../run-contract.js';

export interface Observer {
  /** The first step after `step` at which it wants a pause. */
  nextPause(step: number): number;
  onPause(paused: PausedRun): unknown;
  /** Called however the run ends. */
  finish?(): Promise<void>;
}

export function nextMultiple(step: number, every: number): number {
  return (Math.floor(step / every) + 1) * every;
}

export async function observersOf(stencil: Stencil, options: RunOptions): Promise<Observer[]> {
  const { onPause, snapshots } = options;
  const pauses = options.pauses?.toSorted((a, b) => a - b) ?? [];
  const observers: Observer[] = [];
  if (onPause)
    observers.push({ nextPause: (step) => pauses.find((next) => next > step) ?? Infinity, onPause });
  if (snapshots) {
    const { Snapshots, targetOf } = await import('./snapshots.js');
    const series = new Snapshots(stencil.volume, targetOf(stencil, snapshots), options);
    observers.push({
      nextPause: (step) => nextMultiple(step, snapshots.every),
      onPause: (paused) => series.onPause(paused),
      finish: () => series.finish(),
    });
  }
  return observers;
}
