import type { RunResult, Volume } from 'halocline';
import type { Series } from './app.js';

/** Keeps a residual as `until` sees it, which is at every multiple of `every` steps and at the last. */
export class ResidualHistory {
  private readonly values: number[] = [];

  constructor(
    private readonly volume: Volume,
    private readonly every: number,
    private readonly name = 'relative residual',
  ) {}

  note(value: number): number {
    this.values.push(value);
    return value;
  }

  series({ aborted }: RunResult): Series[] {
    const { volume, every, name, values } = this;
    const last = aborted ? volume.step - (volume.step % every) : volume.step;
    const steps = values.map((_, index) =>
      Math.min(last, (Math.ceil(last / every) - (values.length - 1 - index)) * every),
    );
    return [
      { name, unit: '', values, against: { name: 'step', unit: '', values: steps }, logarithmic: true },
    ];
  }
}
