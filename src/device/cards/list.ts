import type { DeviceInfo, GpuBackend, ListedCard } from '../backend.js';
import { driverlessNotes } from './advice.js';
import { byAddress } from './pci.js';
import type { System } from './system.js';
import { type CardIdentity, limitsOn, visibleCards } from './visibility.js';

/** A card that this job may use. */
export interface Card {
  /** `'gpu:0'` */
  readonly name: string;
  /** One for each interface that reaches it, best first. Each has the card's name. */
  readonly devices: readonly DeviceInfo[];
}

export interface CardList {
  /** In PCI address order. */
  readonly cards: Card[];
  /** Why some card or interface is missing, and what to do about it. */
  readonly notes: string[];
}

/** One card, as all the drivers that know it list it. */
interface Matched extends CardIdentity {
  readonly listings: ListedCard[];
}

/** Where neither address nor UUID can tell, cards of one vendor are paired off in order, so none counts twice. */
function isSameCard(a: CardIdentity, b: CardIdentity): boolean {
  if (a.partition ?? b.partition) return a.partition === b.partition;
  return a.busAddress && b.busAddress ? a.busAddress === b.busAddress : a.vendorId === b.vendorId;
}

function matchCards(listings: readonly ListedCard[]): Matched[] {
  const cards: Matched[] = [];
  for (const listing of listings) {
    // What one driver lists twice is two devices, such as the tiles of one card.
    const candidates = cards.filter(
      (card) => isSameCard(card, listing) && card.listings.every(({ driver }) => driver !== listing.driver),
    );
    const known = candidates.find(({ uuid }) => uuid && uuid === listing.uuid) ?? candidates.at(0);
    if (!known) cards.push({ ...listing, listings: [listing] });
    else {
      known.listings.push(listing);
      Object.assign(known, {
        busAddress: known.busAddress ?? listing.busAddress,
        uuid: known.uuid ?? listing.uuid,
      });
    }
  }
  return cards;
}

function devicesOf({ listings, busAddress }: Matched, name: string): DeviceInfo[] {
  const devices = listings.flatMap(({ device }) => device ?? []);
  return devices
    .filter(({ backend }, index) => devices.findIndex((other) => other.backend === backend) === index)
    .map((device) => ({ ...device, name, busAddress }));
}

/** The cards that some back end reaches, and that the job was given. */
export async function listCards(backends: readonly GpuBackend[], system: System): Promise<CardList> {
  const lists = await Promise.all(backends.map((backend) => backend.list(system)));
  const all = matchCards(lists.flatMap(({ cards }) => cards)).sort(byAddress);
  const visible = visibleCards(all, system.root);
  const usable = visible.filter(({ listings }) => listings.some(({ device }) => device));

  const limitsFor = ({ vendorId }: { vendorId: string }) => limitsOn(vendorId, [...all, ...system.pciCards]);
  const hidden = all.filter((card) => !visible.includes(card));
  const settings = [...new Set(hidden.flatMap(limitsFor))].join(' ');
  // A scheduler that grants some of a vendor's cards also keeps its driver from listing the others.
  const isWithheld = (card: { vendorId: string }) =>
    limitsFor(card).length > 0 &&
    (limitsFor(card)[0].endsWith("''") || usable.some(({ vendorId }) => vendorId === card.vendorId));
  const driverless = system.pciCards.filter(
    (card) =>
      !isWithheld(card) &&
      !all.some((listed) => isSameCard({ ...listed, partition: undefined }, { ...card, integrated: false })),
  );
  const notes = [
    ...visible.flatMap(({ listings }) => listings.flatMap(({ obstacle }) => obstacle ?? [])),
    ...(hidden.length > 0
      ? [`${settings} leaves this job ${visible.length} of the ${all.length} GPUs found.`]
      : []),
    ...driverlessNotes(driverless, system),
    ...lists.flatMap((list) => list.notes),
  ];
  return {
    cards: usable.map((card, index) => ({ name: `gpu:${index}`, devices: devicesOf(card, `gpu:${index}`) })),
    notes: [...new Set(notes)],
  };
}
