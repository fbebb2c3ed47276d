/** Finds the links that one host's cards share, from timings of their own copies to and from pinned memory. */
import { bandwidthOf } from '../../plan/cost/curve.js';
import { type LinkModel, Routes, type SharedLink } from '../../plan/cost/links.js';
import { sum } from '../../plan/numbers.js';
import type { Transfer } from '../machine.js';
import { executeTransfers } from '../simulator/execute.js';
import {
  CONFIRMING,
  type Ends,
  LARGE_MESSAGE,
  LONGEST_TRANSFER,
  meanOf,
  nearlyLeastOf,
  pairsOf,
  type Prober,
  sampleSets,
  SLOWED,
  timeSets,
} from './sampling.js';

type Way = 'up' | 'down';

/** The seconds that some cards' transfers took when made together. */
interface Observation {
  readonly cards: readonly number[];
  readonly transfers: readonly Transfer[];
  readonly seconds: readonly number[];
}

/** A transfer lasts at least this many times its latency, during which it loads no link. */
const LATENCIES = 10;

const ascending = (cards: Iterable<number>): number[] => [...new Set(cards)].sort((a, b) => a - b);
const isWithin = (inner: readonly number[], outer: readonly number[]) =>
  inner.every((card) => outer.includes(card));

class SharedLinkSearch {
  links: SharedLink[] = [];

  constructor(
    private readonly prober: Prober,
    private readonly ports: LinkModel['ports'],
  ) {}

  /** Times a transfer on each card at once, sized so that alone they would all take equally long. */
  async observe(cards: readonly number[], rounds: number, way: Way = 'up'): Promise<Observation> {
    const rates = cards.map((card) => bandwidthOf(this.ports[card][way]));
    const latency = Math.max(...cards.map((card) => this.ports[card][way][0].latency));
    const duration = Math.min(
      Math.max(LONGEST_TRANSFER, LATENCIES * latency),
      LARGE_MESSAGE / Math.max(...rates),
    );
    const transfers = cards.map((card, index) => ({
      from: way === 'up' ? card : null,
      to: way === 'up' ? null : card,
      bytes: 1024 * Math.max(1, Math.floor((duration * rates[index]) / 1024)),
    }));
    const [seconds] = await timeSets(this.prober, [transfers], rounds);
    return { cards, transfers, seconds };
  }

  /** How many times longer each transfer took than some links explain. */
  slowdowns(
    { transfers, seconds }: Omit<Observation, 'cards'>,
    shared: readonly SharedLink[] = this.links,
  ): number[] {
    const expected = executeTransfers(new Routes({ ports: this.ports, shared, borders: [] }), transfers);
    return seconds.map((value, index) => value / expected[index]);
  }

  isUnexplained(observation: Observation): boolean {
    return Math.max(...this.slowdowns(observation)) > SLOWED;
  }

  /** The capacity of a further link over `devices` that best explains some observations, and the misfit that is left. */
  fit(
    devices: readonly number[],
    observations: readonly Observation[],
    others: readonly SharedLink[] = this.links,
  ) {
    const errorsAt = (rate: number) =>
      observations.flatMap((each) =>
        this.slowdowns(each, [...others, { devices, up: rate, down: rate }]).map(Math.log),
      );
    let high = sum(devices.flatMap((card) => Object.values(this.ports[card]).map(bandwidthOf)));
    let low = high / 1e3;
    while (high > low * 1.002) {
      const rate = Math.sqrt(low * high);
      if (sum(errorsAt(rate)) < 0) low = rate;
      else high = rate;
    }
    return { capacity: low, misfit: sum(errorsAt(low).map((error) => error ** 2)) };
  }

  /** The cards that are known to share a link with this one, and itself. */
  groupOf(card: number): readonly number[] {
    return this.links.findLast(({ devices }) => devices.includes(card))?.devices ?? [card];
  }

  /**
   * Adds a link if its most slowed card is again slowed beside the others, this time against timings of that card
   * alone made in turn with them. Neither chance nor drift nor an error in its port then passes for a link.
   */
  async addIfConfirmed(suspect: Observation): Promise<boolean> {
    const { cards, transfers } = suspect;
    const slowdowns = this.slowdowns(suspect);
    const worst = slowdowns.indexOf(Math.max(...slowdowns));
    const single = [transfers[worst]];
    const [together, alone] = await sampleSets(
      this.prober,
      [transfers, single],
      CONFIRMING.rounds,
      CONFIRMING.least,
    );
    const slowing = (typical: (timings: readonly number[]) => number): number =>
      this.slowdowns({ transfers, seconds: together.map(typical) })[worst] /
      this.slowdowns({ transfers: single, seconds: alone.map(typical) })[0];
    if (slowing(meanOf) < SLOWED || slowing(nearlyLeastOf) < Math.sqrt(SLOWED)) return false;
    const seconds = together.map(meanOf);
    const { capacity } = this.fit(cards, [{ cards, transfers, seconds }]);
    const isImplied = (link: SharedLink) => isWithin(link.devices, cards) && link.up * SLOWED > capacity;
    this.links = [
      ...this.links.filter((link) => !isImplied(link)),
      { devices: cards, up: capacity, down: capacity },
    ];
    return true;
  }

  /** Pairs show who slows whom. They are joined narrowest first, so a switch behind a switch is a group within a group. */
  async joinPairs(cards: readonly number[]): Promise<void> {
    const suspects: { pair: Ends; capacity: number }[] = [];
    for (const pair of pairsOf(cards)) {
      if (!this.prober.budget.affords()) break;
      const observation = await this.observe(pair, 1);
      if (this.isUnexplained(observation))
        suspects.push({ pair, capacity: this.fit(pair, [observation]).capacity });
    }
    for (const { pair } of suspects.sort((a, b) => a.capacity - b.capacity)) {
      if (this.groupOf(pair[0]).includes(pair[1])) continue;
      // One timing can be chance, so check the pair before their groups.
      const again = await this.observe(pair, 3);
      const group = ascending(pair.flatMap((card) => this.groupOf(card)));
      if (this.isUnexplained(again))
        await this.addIfConfirmed(group.length > 2 ? await this.observe(group, 3) : again);
    }
  }

  /** Drops groups from some cards that slow each other, for as long as the rest still do. */
  async fewestSlowed(all: Observation): Promise<Observation> {
    let least = all;
    for (const group of new Set(all.cards.map((card) => `${this.groupOf(card)}`))) {
      const rest = least.cards.filter((card) => `${this.groupOf(card)}` !== group);
      const observation = rest.length > 1 && (await this.observe(rest, 3));
      if (observation && this.isUnexplained(observation)) least = observation;
    }
    return least;
  }

  /** Grows a slowed set by each other group of `cards` whose timings are better explained if it is on the same link. */
  async allOnLink(least: Observation, cards: readonly number[]): Promise<Observation> {
    let found = least;
    for (const card of cards.filter(
      (each) => this.groupOf(each)[0] === each && !least.cards.includes(each),
    )) {
      const wider = await this.observe(ascending([...found.cards, ...this.groupOf(card)]), 3);
      const [inside, outside] = [wider, found].map((each) => this.fit(each.cards, [found, wider]).misfit);
      if (inside < outside) found = wider;
    }
    return found;
  }

  /** Links that no two cards can fill show only when more are busy. */
  async findWideLinks(cards: readonly number[]): Promise<void> {
    for (let tries = 0; tries < cards.length && this.prober.budget.affords(); tries++) {
      const all = await this.observe(cards, 4);
      if (!this.isUnexplained(all)) return;
      await this.addIfConfirmed(await this.allOnLink(await this.fewestSlowed(all), cards));
    }
  }

  /** The links with each one's capacity in both directions, fitted from the innermost outwards. */
  async measured(): Promise<SharedLink[]> {
    const found: SharedLink[] = [];
    for (const link of this.links) {
      const observation = await this.observe(link.devices, 3, 'down');
      found.push({ ...link, down: this.fit(link.devices, [observation], found).capacity });
    }
    return found;
  }
}

export async function inferSharedLinks(
  prober: Prober,
  ports: LinkModel['ports'],
  cards: readonly number[],
): Promise<SharedLink[]> {
  const search = new SharedLinkSearch(prober, ports);
  await search.joinPairs(cards);
  if (cards.length > 2) await search.findWideLinks(cards);
  return search.measured();
}
