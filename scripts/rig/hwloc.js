// Reads the cards, and the links above them, from the XML that `lstopo machine.xml` writes.
import { XMLParser } from 'fast-xml-parser';

const GB = 1e9;
const DEFAULTS = {
  cardBandwidth: 130 * GB,
  memory: 8 * 2 ** 30,
  linkSpeed: 16 * GB,
  hostBandwidth: 100 * GB,
};
const VENDORS = ['10de', '1002', '8086'];
/** Entries that give a card's memory, in KiB. */
const MEMORY_ENTRIES = [
  'CUDAGlobalMemorySize',
  'OpenCLGlobalMemorySize',
  'RSMIVRAMSize',
  'LevelZeroHBMSize',
  'LevelZeroDDRSize',
];

const childrenOf = (object) => object.object ?? [];

function entry(objects, ...names) {
  const entries = objects.flatMap((object) => object.info ?? []);
  return names.map((name) => entries.find((each) => each.name === name)?.value).find(Boolean);
}

/** Display controllers and accelerators of the three makers, but not a server's console. */
function vendorOfCard({ type, pci_type: pciType = '' }) {
  const vendor = /^(?:03|12)\w\w \[(\w{4}):/.exec(pciType)?.[1];
  return type === 'PCIDev' && VENDORS.includes(vendor) ? vendor : undefined;
}

const cardCount = (object) =>
  vendorOfCard(object) ? 1 : childrenOf(object).reduce((sum, child) => sum + cardCount(child), 0);

function describeCard(object) {
  const own = [object, ...childrenOf(object)];
  return {
    name: (entry(own, 'GPUModel', 'PCIDevice') ?? 'GPU').replace(/\s+/g, ' ').slice(0, 100),
    vendorId: vendorOfCard(object),
    busAddress: object.pci_busid,
    memory: 1024 * parseInt(entry(own, ...MEMORY_ENTRIES)) || DEFAULTS.memory,
    bandwidth: GB * entry([object], 'RigBandwidth') || DEFAULTS.cardBandwidth,
  };
}

/** Intel's cards hold a switch of their own, below which they report a first-generation x1 link that is not there. */
const isFalseLink = (card, speed) => card.vendorId === '8086' && speed <= 0.25 * GB;

/**
 * Gives the cards, each with `links`: the path from the host's memory, as objects that cards share when they share
 * the link. A run of bridges above the same cards is one link, as slow as the slowest.
 */
export function readHwloc(xml) {
  const options = {
    ignoreAttributes: false,
    attributeNamePrefix: '',
    isArray: (name) => ['object', 'info'].includes(name),
  };
  const [root] = childrenOf(new XMLParser(options).parse(xml).topology ?? {});
  const cards = [];
  let sockets = 0;

  function visit(object, links, above) {
    const count = cardCount(object);
    if (count === 0) return;
    const isSocket = object.type !== 'Machine' && childrenOf(object).some(({ type }) => type === 'NUMANode');
    // All of the host's memory is on the first node that has cards.
    if (isSocket && sockets++ > 0) links = [{ kind: 'socket' }];
    const speed = GB * object.pci_link_speed;
    if (object.pci_busid && above !== count)
      links = [...links, { kind: count > 1 ? 'switch' : 'card', speeds: [] }];
    if (object.pci_busid && speed > 0) links.at(-1).speeds.push(speed);
    if (vendorOfCard(object)) cards.push({ ...describeCard(object), links });
    else for (const child of childrenOf(object)) visit(child, links, object.pci_busid ? count : 0);
  }

  if (root) visit(root, [], 0);
  for (const card of cards) {
    for (const link of card.links.filter(({ speeds }) => speeds)) {
      const speeds = link.speeds.filter((speed) => !isFalseLink(card, speed));
      link.speed = speeds.length > 0 ? Math.min(...speeds) : DEFAULTS.linkSpeed;
    }
  }
  return { cards, hostBandwidth: GB * entry(root ? [root] : [], 'RigBandwidth') || DEFAULTS.hostBandwidth };
}
