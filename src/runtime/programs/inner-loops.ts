import type { Loop, Program } from '../../stencil/program.js';
import { untilTestOf } from '../../stencil/trace/until.js';
import type { UntilTest } from '../../stencil/until-test.js';
import { warn, type WarningOptions } from '../../system/warnings.js';
import { hasConverged } from '../resilience/convergence.js';
import type { LoopCounts, Until, UntilQuestion } from '../workers/reports.js';

/** What one `repeat` did during a run. */
export interface LoopReport extends LoopCounts {
  /** Its position in the stencil: `repeat 2` is the second, and `repeat 2.1` the first inside that. */
  readonly name: string;
}

type Test = (values: Record<string, number>) => unknown;

function named({ values: reductions }: Loop, { values }: UntilQuestion): Record<string, number> {
  return Object.fromEntries(reductions.map(({ name }, index) => [name, values[index]]));
}

/** The caller's side of a solver's inner loops: it asks their `until`, counts their steps, and warns at a limit. */
export class InnerLoops {
  readonly reports: LoopReport[];
  /** Whether the user's `until` has been called and has not returned. */
  isAsking = false;
  /** Whether the code that is running now is the user's `until`, or was called by it. */
  isInsideUntil = false;
  private readonly loops: readonly Loop[];
  /** By loop, the first question that it did not pass at its limit. */
  private readonly limits = new Map<number, UntilQuestion>();

  /** `tests` has each loop's `until`. */
  constructor(
    program: Program,
    private readonly tests: readonly (Test | undefined)[],
    private readonly options: WarningOptions,
  ) {
    this.loops = program.solver?.loops ?? [];
    this.reports = this.loops.map(({ name }) => ({ name, runs: 0, iterations: 0, unconverged: 0 }));
  }

  /** For one try at a burst. It adds to `verdicts`, and first repeats those of a try that lost a device. */
  until(verdicts: boolean[]): Until {
    let asked = 0;
    return async (question) => (verdicts[asked++] ??= await this.ask(question));
  }

  /** Each loop's `until` as it stands now, if workers can evaluate it. */
  testsForWorkers(): (UntilTest | undefined)[] {
    return this.loops.map(({ values }, loop) => {
      const until = this.tests[loop];
      return (
        until &&
        untilTestOf(
          until,
          values.map(({ name }) => name),
        )
      );
    });
  }

  note(counts: readonly LoopCounts[]): void {
    counts.forEach(({ runs, iterations, unconverged }, loop) => {
      const report = this.reports[loop];
      const isFirstMiss = unconverged > 0 && report.unconverged === 0;
      report.runs += runs;
      report.iterations += iterations;
      report.unconverged += unconverged;
      if (isFirstMiss) this.warnOfLimit(this.loops[loop], this.limits.get(loop)!);
    });
  }

  private async ask(question: UntilQuestion): Promise<boolean> {
    const { step, iteration } = question;
    const loop = this.loops[question.loop];
    const when = `${step + 1}, in iteration ${iteration} of ${loop.name}`;
    this.isAsking = true;
    try {
      const test: Test = (values) => this.callUntil(question.loop, values);
      const verdict = await hasConverged(test, named(loop, question), when);
      if (!verdict && iteration === loop.steps && !this.limits.has(question.loop))
        this.limits.set(question.loop, question);
      return verdict;
    } finally {
      this.isAsking = false;
    }
  }

  private callUntil(loop: number, values: Record<string, number>): unknown {
    const until = this.tests[loop]!;
    this.isInsideUntil = true;
    try {
      return until(values);
    } finally {
      this.isInsideUntil = false;
    }
  }

  private warnOfLimit(loop: Loop, question: UntilQuestion): void {
    const values = Object.entries(named(loop, question)).map(
      ([name, value]) => `${name} ${value.toPrecision(3)}`,
    );
    const left = values.length > 0 ? ` (${values.join(', ')})` : '';
    warn(
      this.options,
      `In step ${question.step + 1}, ${loop.name} reached its limit of ${loop.steps} steps without converging${left}. ` +
        "Raise its steps, or loosen its until. This is said once: the result's loops count every time.",
    );
  }
}
