import { remember } from '../../system/memo.js';
import type { Delivery } from './packet.js';

/** Items in order of arrival, for each sender and tag. */
class Queues<Item> {
  private readonly bySender = new Map<number, Map<number, Item[]>>();

  push(from: number, tag: number, item: Item): void {
    const byTag = remember(this.bySender, from, () => new Map<number, Item[]>());
    remember(byTag, tag, () => []).push(item);
  }

  shift(from: number, tag: number): Item | undefined {
    const byTag = this.bySender.get(from);
    const queue = byTag?.get(tag);
    if (queue?.length === 1) byTag!.delete(tag);
    return queue?.shift();
  }

  /** Empties every queue. */
  drain(): Item[] {
    const items = [...this.bySender.values()].flatMap((byTag) => [...byTag.values()].flat());
    this.bySender.clear();
    return items;
  }
}

/** Matches packets with those who want them. As in MPI, those of one sender and tag are matched in order. */
export class Mailbox {
  private readonly arrived = new Queues<Delivery>();
  private readonly waiting = new Queues<(delivery: Delivery) => void>();

  deliver(delivery: Delivery): void {
    const taker = this.waiting.shift(delivery.from, delivery.tag);
    if (taker) taker(delivery);
    else this.arrived.push(delivery.from, delivery.tag, delivery);
  }

  take(from: number, tag: number): Promise<Delivery> {
    const delivery = this.arrived.shift(from, tag);
    return delivery ? Promise.resolve(delivery) : new Promise((taker) => this.waiting.push(from, tag, taker));
  }

  /** Gives back the memory of packets that nobody took. */
  clear(): void {
    for (const { release } of this.arrived.drain()) release();
  }
}
