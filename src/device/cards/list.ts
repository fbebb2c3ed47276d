import type { DeviceInfo, GpuBackend, ListedCard } from '../backend.js';
import { driverlessNotes, openClRemedy } from './advice.js';
import { byAddress, type PciCard } from './pci.js';
import type { System } from './system.js';
import { type CardIdentity, limitsOn, visibleCards } from './visibility.js';

/** A card that this job may use. */
export interface Card {
  /** `'gpu:0'` */
  readonly name: string;
  /** One for each interface that reaches it, best first. Each has the card's name. */
  readonly devices: readonly DeviceInfo[];
  /** What to install for f64, if no driver that could give it lists the card. */
  readonly wayToF64?: string;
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

type Location = Pick<CardIdentity, 'vendorId' | 'busAddress'>;

/** Where neither address nor UUID can tell, cards of one vendor are paired off in order, so none counts twice. */
function isSameCard(a: Location, b: Location): boolean {
  return a.busAddress && b.busAddress ? a.busAddress === b.busAddress : a.vendorId === b.vendorId;
}

function matchCards(listings: readonly ListedCard[]): Matched[] {
  const cards: Matched[] = [];
  for (const listing of listings) {
    // What one driver lists twice is two devices, such as the tiles of one card.
    const candidates = cards.filter(
      (card) =>
        isSameCard(card, listing) &&
        card.partition === listing.partition &&
        card.listings.every(({ driver }) => driver !== listing.driver),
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

/** AMD's older OpenCL drivers give an address without its domain, which the bus may supply. */
function withDomain(listing: ListedCard, pciCards: readonly PciCard[]): ListedCard {
  const inDomain = (busAddress?: string) => busAddress?.slice(-'00:00.0'.length);
  const matches = pciCards.filter(
    ({ vendorId, busAddress }) =>
      vendorId === listing.vendorId && inDomain(busAddress) === inDomain(listing.busAddress),
  );
  return matches.length === 1 && listing.busAddress?.startsWith('0000:')
    ? { ...listing, busAddress: matches[0].busAddress }
    : listing;
}

function notesOn(all: readonly Matched[], visible: readonly Matched[], system: System): string[] {
  const limitsFor = ({ vendorId }: Location) => limitsOn(vendorId, [...all, ...system.pciCards]);
  const settings = [...new Set(all.filter((card) => !visible.includes(card)).flatMap(limitsFor))].join(' ');
  // A scheduler that grants some of a vendor's cards also keeps its driver from listing the others.
  const isWithheld = (card: PciCard) =>
    limitsFor(card).length > 0 && all.some(({ vendorId }) => vendorId === card.vendorId);
  const driverless = system.pciCards.filter(
    (card) => !isWithheld(card) && !all.some((listed) => isSameCard(listed, card)),
  );
  return [
    ...visible.flatMap(({ listings }) => listings.flatMap(({ obstacle }) => obstacle ?? [])),
    ...(settings ? [`${settings} leaves this job ${visible.length} of the ${all.length} GPUs found.`] : []),
    ...driverlessNotes(driverless, system),
  ];
}

/** The cards that some back end reaches, and that the job was given. */
export async function listCards(backends: readonly GpuBackend[], system: System): Promise<CardList> {
  const lists = await Promise.all(backends.map((backend) => backend.list(system)));
  const listings = lists.flatMap(({ cards }) => cards).map((listing) => withDomain(listing, system.pciCards));
  const all = matchCards(listings).sort(byAddress);
  const visible = visibleCards(all, system.root);
  const cards = visible
    .filter((card) => card.listings.some(({ device }) => device))
    .map((card, index): Card => {
      const lacksOpenCl = system.platform === 'linux' && card.vendorIndex === undefined;
      const wayToF64 = lacksOpenCl ? `${openClRemedy(card.vendorId, system.root)}.` : undefined;
      return { name: `gpu:${index}`, devices: devicesOf(card, `gpu:${index}`), wayToF64 };
    });
  return {
    cards,
    notes: [...new Set([...notesOn(all, visible, system), ...lists.flatMap(({ notes }) => notes)])],
  };
}
