/** Work that can stop to ask the caller something. Each request to it ends with its next question, or with its result. */
export class Pausable<Result, Question, Answer> {
  /** What the present work has spent waiting for answers. */
  pausedSeconds = 0;
  private request!: { resolve(reply: Result | Question): void; reject(error: unknown): void };
  private onAnswer!: (answer: Answer) => void;
  private pausedAt = 0;

  start(work: () => Promise<Result>): Promise<Result | Question> {
    this.pausedSeconds = 0;
    return new Promise((resolve, reject) => {
      this.request = { resolve, reject };
      work().then(
        (result) => this.request.resolve(result),
        (error) => this.request.reject(error),
      );
    });
  }

  /** For the work to call. */
  ask(question: Question): Promise<Answer> {
    this.pausedAt = performance.now();
    return new Promise((resolve) => {
      this.onAnswer = resolve;
      this.request.resolve(question);
    });
  }

  resume(answer: Answer): Promise<Result | Question> {
    this.pausedSeconds += (performance.now() - this.pausedAt) / 1000;
    return new Promise((resolve, reject) => {
      this.request = { resolve, reject };
      this.onAnswer(answer);
    });
  }
}
