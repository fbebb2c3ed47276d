/** A share of a machine's time, and a count of the measurements made. */
export class TimeBudget {
  constructor(
    private readonly clock: { now(): number },
    private readonly deadline: number,
    private readonly totals = { measurements: 0, hurried: false },
  ) {}

  get secondsLeft(): number {
    return Math.max(0, this.deadline - this.clock.now());
  }

  get measurements(): number {
    return this.totals.measurements;
  }

  /** Whether anything was skipped for want of time. */
  get hurried(): boolean {
    return this.totals.hurried;
  }

  /** Whether there is time for optional work that takes `seconds`. */
  affords(seconds = 0): boolean {
    const enough = seconds < this.secondsLeft;
    this.totals.hurried ||= !enough;
    return enough;
  }

  /** A part of the time that is left. */
  share(part: number): TimeBudget {
    return new TimeBudget(this.clock, this.clock.now() + part * this.secondsLeft, this.totals);
  }

  count<T>(measurement: T): T {
    this.totals.measurements++;
    return measurement;
  }
}
