import { AsyncLocalStorage } from 'node:async_hooks';
import { HaloclineError } from '../../../system/errors.js';
import { remember } from '../../../system/memo.js';
import { type Failure, failureOf, type Reply, revive } from '../../workers/protocol.js';
import { type Communicator, communicatorOfOne, type Work } from '../communicator.js';
import { fromRank } from './exit.js';
import type { ControlMessage, RelayProcess } from './relay-process.js';

/** Calls are numbered within their communicator, so that two can go on at once. */
const CALLS_PER_COMMUNICATOR = 2 ** 32;

/** An outcome also has the name of its call. */
type Response = Reply & { readonly name?: string };

/** A response may come before or after it is waited for. */
function pendingResponse(): { promise: Promise<Response>; resolve(response: Response): void } {
  let resolve: (response: Response) => void;
  return { promise: new Promise((given) => (resolve = given)), resolve: resolve! };
}

function answerIn({ answer, failure }: Reply): unknown {
  if (failure) throw revive(failure);
  return answer;
}

/** Who waits for whom: rank 0 for replies to its requests, and the others for the outcome of each `onRoot`. */
export class Calls {
  /** Whether rank 0 has left with an error, which it has then printed. */
  rootHasReported = false;
  private readonly replies = new Map<number, ReturnType<typeof pendingResponse>>();
  private readonly aborts = new Map<number, AbortController>();
  private readonly isInWork = new AsyncLocalStorage<true>();
  private communicators = 0;
  private requests = 0;
  /** Why nothing more can be done, once a rank has left. */
  private ending: Failure | undefined;
  private unreportedFailure: Failure | undefined;
  private hasHeardFailure = false;

  constructor(private readonly relay: RelayProcess) {}

  /** On rank 0, another's failure that no call has thrown. */
  get unreported(): Failure | undefined {
    return this.unreportedFailure;
  }

  async request(rank: number, method: string, argument: unknown): Promise<unknown> {
    const id = this.requests++;
    const reply = await this.replyTo(
      id,
      () => void this.relay.send([rank], { kind: 'request', id, method, argument }),
    );
    return answerIn(reply);
  }

  /** A call from inside another's work is made by rank 0 alone, since the rest are already serving it. */
  newCommunicator(): Communicator {
    const { rank, size } = this.relay;
    if (this.isInWork.getStore()) return communicatorOfOne(rank);
    let id = CALLS_PER_COMMUNICATOR * this.communicators++;
    const onRoot: Communicator['onRoot'] = async (name, work, signal) =>
      this.isInWork.getStore() ? work(signal) : this.onRoot(id++, name, work, signal);
    return { rank, size, onRoot };
  }

  private async onRoot<T>(id: number, name: string, work: Work<T>, signal?: AbortSignal): Promise<T> {
    const { relay } = this;
    const abort = (): void =>
      relay.rank > 0 ? void relay.send([0], { kind: 'abort', id }) : this.abortOf(id).abort();
    if (signal?.aborted) abort();
    signal?.addEventListener?.('abort', abort);
    try {
      if (relay.rank > 0) return (await this.outcomeOf(id, name)) as T;
      const shared = this.abortOf(id).signal;
      return await relay.keepAliveDuring(() =>
        this.announce(
          id,
          name,
          this.isInWork.run(true, async () => work(shared)),
        ),
      );
    } finally {
      signal?.removeEventListener?.('abort', abort);
      this.aborts.delete(id);
    }
  }

  take(message: Exclude<ControlMessage, { kind: 'request' }>, from: number): void {
    if (message.kind === 'abort') return this.abortOf(message.id).abort();
    if (message.kind === 'outcome')
      return remember(this.replies, message.id, pendingResponse).resolve(message);
    if (message.kind === 'reply')
      return this.replies
        .get(message.id)
        ?.resolve({ ...message, failure: message.failure && fromRank(from, message.failure) });
    const exit = `Rank ${from} exited with code ${message.code} while others still needed it. Every rank must make the same calls with mpi: true.`;
    const failure =
      message.failure && from > 0 ? fromRank(from, message.failure) : failureOf(new HaloclineError(exit));
    if (message.failure && from > 0 && !this.hasHeardFailure)
      [this.unreportedFailure, this.hasHeardFailure] = [failure, true];
    if (message.failure && from === 0) this.rootHasReported = true;
    this.ending ??= failure;
    for (const [id, { resolve }] of this.replies) resolve({ id, failure: this.ending });
  }

  private abortOf(id: number): AbortController {
    return remember(this.aborts, id, () => new AbortController());
  }

  private async replyTo(id: number, prompt: () => void): Promise<Response> {
    const { promise, resolve } = remember(this.replies, id, pendingResponse);
    try {
      if (this.ending) resolve({ id, failure: this.ending });
      else prompt();
      const reply = await this.relay.keepAliveDuring(() => promise);
      if (reply.failure === this.unreportedFailure) this.unreportedFailure = undefined;
      return reply;
    } finally {
      this.replies.delete(id);
    }
  }

  private async outcomeOf(id: number, name: string): Promise<unknown> {
    const outcome = await this.replyTo(id, () => this.relay.wake());
    if ((outcome.name ?? name) === name) return answerIn(outcome);
    throw new HaloclineError(
      `This rank called ${name} where rank 0 called ${outcome.name}. Every rank must make the same calls with mpi: true, in the same order.`,
    );
  }

  private async announce<T>(id: number, name: string, work: Promise<T>): Promise<T> {
    const { relay } = this;
    try {
      const answer = await work;
      await relay.send(relay.partners, { kind: 'outcome', id, name, answer });
      return answer;
    } catch (error) {
      void relay.send(relay.partners, { kind: 'outcome', id, name, failure: failureOf(error) });
      throw error;
    }
  }
}
