import type { Until, UntilQuestion } from './reports.js';

/** Indices in the words, and what the first of them can be. */
const [STATE, VERDICT] = [0, 1];
const [AWAY, LISTENING, ASKED] = [0, 1, 2];
/** Indices in the numbers. The values follow. */
const [LOOP, STEP, ITERATION, VALUE_COUNT, VALUES] = [0, 1, 2, 3, 4];
const WORD_BYTES = 8;

/** In milliseconds: how long the caller polls for a question, and how long it keeps its event loop waiting in all. */
const PATIENCE = { question: 0.25, inAll: 20 };
/** The worker polls this long for a verdict, and then sleeps. */
const VERDICT_MS = 0.05;
/** When questions come too slowly to poll for, the caller tries only once in this many. */
const LONGEST_REST = 256;

/**
 * Waking a thread takes longer than a small solver's iteration. So while a worker's questions come quickly, the caller
 * polls for them in shared memory. Whenever it is not listening, they go as messages.
 */
export class UntilChannel {
  private readonly words: Int32Array;
  private readonly numbers: Float64Array;
  private rest = { length: 0, left: 0 };

  constructor(
    readonly memory: SharedArrayBuffer,
    private readonly patience = PATIENCE,
  ) {
    this.words = new Int32Array(memory, 0, 2);
    this.numbers = new Float64Array(memory, WORD_BYTES);
  }

  static memoryFor(mostValues: number): SharedArrayBuffer {
    return new SharedArrayBuffer(WORD_BYTES + Float64Array.BYTES_PER_ELEMENT * (VALUES + mostValues));
  }

  /** For the worker. It blocks for the verdict, or gives none if the caller is not listening. */
  ask({ loop, step, iteration, values }: UntilQuestion): boolean | undefined {
    const { words, numbers } = this;
    numbers.set([loop, step, iteration, values.length, ...values]);
    if (Atomics.compareExchange(words, STATE, LISTENING, ASKED) !== LISTENING) return undefined;
    const sleepAt = performance.now() + VERDICT_MS;
    while (Atomics.load(words, STATE) === ASKED)
      if (performance.now() > sleepAt) Atomics.wait(words, STATE, ASKED);
    return Atomics.load(words, VERDICT) === 1;
  }

  /** For the caller, once it has told the worker to go on. It answers questions until they stop coming quickly. */
  async serve(until: Until): Promise<void> {
    if (this.rest.left-- > 0) return;
    const { words, numbers, patience } = this;
    const end = performance.now() + patience.inAll;
    let length = Math.min(LONGEST_REST, 2 * this.rest.length + 1);
    Atomics.store(words, STATE, LISTENING);
    while (this.hearsQuestion()) {
      const values = Array.from(numbers.subarray(VALUES, VALUES + numbers[VALUE_COUNT]));
      const verdict = await until({
        loop: numbers[LOOP],
        step: numbers[STEP],
        iteration: numbers[ITERATION],
        values,
      });
      const goesOn = performance.now() < end;
      Atomics.store(words, VERDICT, Number(verdict));
      Atomics.store(words, STATE, goesOn ? LISTENING : AWAY);
      Atomics.notify(words, STATE);
      length = 0;
      if (!goesOn) break;
    }
    this.rest = { length, left: length };
  }

  private hearsQuestion(): boolean {
    const { words } = this;
    const end = performance.now() + this.patience.question;
    while (Atomics.load(words, STATE) === LISTENING && performance.now() < end);
    return Atomics.compareExchange(words, STATE, LISTENING, AWAY) === ASKED;
  }
}
