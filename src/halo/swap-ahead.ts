import type { Round } from './tasks.js';

/** Nothing in a burst can hide its first swap, so the burst before does it, under its own last round. */
export class SwapAhead {
  /** The longest round that the tiles' outer halos are ready for. */
  private readySteps = 0;
  private hasStepped = false;
  /** A caller who came between the last two bursts will likely do so again, which would waste the swap. */
  private wasInterrupted = false;

  /** To be told whenever the tiles change by anything but steps. */
  forget(): void {
    this.readySteps = 0;
    this.wasInterrupted = this.hasStepped;
  }

  /** The rounds to run in place of a burst's. If the run `goesOn`, the next burst is taken to be like this one. */
  around(rounds: readonly Round[], goesOn: boolean): readonly Round[] {
    const [first, ...rest] = rounds;
    if (first?.kind !== 'steps' || first.steps === 0) {
      this.forget();
      return rounds;
    }
    const opening = first.steps <= this.readySteps ? { ...first, swapped: true } : first;
    this.readySteps = goesOn && !this.wasInterrupted ? first.steps : 0;
    [this.hasStepped, this.wasInterrupted] = [true, false];
    const closing: Round[] = this.readySteps > 0 ? [{ kind: 'swap', depth: this.readySteps }] : [];
    return [opening, ...rest, ...closing];
  }
}
