import { AsyncLocalStorage } from 'node:async_hooks';
import { HaloclineError } from '../../../system/errors.js';
import { remember } from '../../../system/memo.js';
import type { Communicator } from '../ranks.js';
import { type Failure, failureOf, type Reply, revive } from '../../workers/protocol.js';
import { fromRank } from './leaving.js';
import type { Note, Post } from './post.js';

type Work<T> = (signal?: AbortSignal) => T | Promise<T>;

/** Calls are numbered within their conversation, so that two can go on at once. */
const CALLS_PER_CONVERSATION = 2 ** 32;

/** An outcome also has the name of its call. */
type Response = Reply & { readonly name?: string };

/** A response may come before or after it is waited for. */
function expectation(): { promise: Promise<Response>; resolve(response: Response): void } {
  let resolve: (response: Response) => void;
  return { promise: new Promise((given) => (resolve = given)), resolve: resolve! };
}

function answerIn({ answer, failure }: Reply): unknown {
  if (failure) throw revive(failure);
  return answer;
}

/** Who waits for whom: rank 0 for replies to its requests, and the others for the outcome of each `lead`. */
export class Calls {
  private readonly replies = new Map<number, ReturnType<typeof expectation>>();
  private readonly aborts = new Map<number, AbortController>();
  private readonly isLeading = new AsyncLocalStorage<true>();
  private conversations = 0;
  private requests = 0;
  /** Why nothing more can be done, once a rank has left. */
  private ending: Failure | undefined;
  private untoldFailure: Failure | undefined;
  private hasHeardFailure = false;

  constructor(private readonly post: Post) {}

  /** On rank 0, another's failure that no call has thrown. */
  get untold(): Failure | undefined {
    return this.untoldFailure;
  }

  async request(rank: number, duty: string, argument: unknown): Promise<unknown> {
    const id = this.requests++;
    const reply = await this.replyTo(
      id,
      () => void this.post.send([rank], { kind: 'request', id, duty, argument }),
    );
    return answerIn(reply);
  }

  /** A call from inside another's work is made by rank 0 alone, since the rest are already serving it. */
  converse(): Communicator {
    const { rank, size } = this.post;
    if (this.isLeading.getStore()) return { rank, size: 1, lead: async (_, work, signal) => work(signal) };
    let id = CALLS_PER_CONVERSATION * this.conversations++;
    return {
      rank,
      size,
      lead: async (name, work, signal) =>
        this.isLeading.getStore() ? work(signal) : this.lead(id++, name, work, signal),
    };
  }

  private async lead<T>(id: number, name: string, work: Work<T>, signal?: AbortSignal): Promise<T> {
    const { post } = this;
    const abort = (): void =>
      post.rank > 0 ? void post.send([0], { kind: 'abort', id }) : this.abortOf(id).abort();
    if (signal?.aborted) abort();
    signal?.addEventListener?.('abort', abort);
    try {
      if (post.rank > 0) return (await this.follow(id, name)) as T;
      const shared = this.abortOf(id).signal;
      return await post.wire.listenDuring(() =>
        this.announce(
          id,
          name,
          this.isLeading.run(true, async () => work(shared)),
        ),
      );
    } finally {
      signal?.removeEventListener?.('abort', abort);
      this.aborts.delete(id);
    }
  }

  take(note: Exclude<Note, { kind: 'request' }>, from: number): void {
    if (note.kind === 'abort') return this.abortOf(note.id).abort();
    if (note.kind === 'outcome') return remember(this.replies, note.id, expectation).resolve(note);
    if (note.kind === 'reply')
      return this.replies
        .get(note.id)
        ?.resolve({ ...note, failure: note.failure && fromRank(from, note.failure) });
    const exit = `Rank ${from} exited with code ${note.code} while others still needed it. Every rank must make the same calls with mpi: true.`;
    const failure =
      note.failure && from > 0 ? fromRank(from, note.failure) : failureOf(new HaloclineError(exit));
    if (note.failure && from > 0 && !this.hasHeardFailure)
      [this.untoldFailure, this.hasHeardFailure] = [failure, true];
    this.ending ??= failure;
    for (const [id, { resolve }] of this.replies) resolve({ id, failure: this.ending });
  }

  private abortOf(id: number): AbortController {
    return remember(this.aborts, id, () => new AbortController());
  }

  private async replyTo(id: number, ask?: () => void): Promise<Response> {
    const { promise, resolve } = remember(this.replies, id, expectation);
    try {
      if (this.ending) resolve({ id, failure: this.ending });
      else ask?.();
      const reply = await this.post.wire.listenDuring(() => promise);
      if (reply.failure === this.untoldFailure) this.untoldFailure = undefined;
      return reply;
    } finally {
      this.replies.delete(id);
    }
  }

  private async follow(id: number, name: string): Promise<unknown> {
    const outcome = await this.replyTo(id);
    if ((outcome.name ?? name) === name) return answerIn(outcome);
    throw new HaloclineError(
      `This rank called ${name} where rank 0 called ${outcome.name}. Every rank must make the same calls with mpi: true, in the same order.`,
    );
  }

  private async announce<T>(id: number, name: string, work: Promise<T>): Promise<T> {
    const { post } = this;
    try {
      const answer = await work;
      await post.send(post.correspondents, { kind: 'outcome', id, name, answer });
      return answer;
    } catch (error) {
      void post.send(post.correspondents, { kind: 'outcome', id, name, failure: failureOf(error) });
      throw error;
    }
  }
}
