import { XMLParser, XMLValidator } from 'fast-xml-parser';
import { isManagementConsole } from '../../device/cards/pci.js';
import { readTextUpTo } from '../../io/text/decode.js';
import { HaloclineError, messageOf } from '../../system/errors.js';
import { show } from '../../system/format.js';
import { type PciFunction, type PciGpu, treeOfGpus } from './pci.js';
import type { TreeNode } from './tree.js';

const MAX_BYTES = 2 ** 24;
const MAX_NESTING = 100;
const MAX_GPUS = 64;
const MAX_LABEL = 60;
const REMEDY = 'Export it again on that machine with `lstopo machine.xml`.';

interface Element {
  readonly attributes?: Record<string, string | undefined>;
  readonly object?: Element[];
  readonly info?: Element[];
}

function parse(path: string): Element {
  const text = readTextUpTo(MAX_BYTES, path).trim();
  const refuse = (why: string) => new HaloclineError(`${path} is not an hwloc XML export: ${why} ${REMEDY}`);
  const verdict = XMLValidator.validate(text);
  if (verdict !== true) throw refuse(`on line ${verdict.err.line}, ${show(verdict.err.msg)}.`);
  let topology: Element | undefined;
  try {
    ({ topology } = new XMLParser({
      ignoreAttributes: false,
      attributeNamePrefix: '',
      attributesGroupName: 'attributes',
      maxNestedTags: MAX_NESTING,
      isArray: (name, _path, _isLeaf, isAttribute) => !isAttribute && (name === 'object' || name === 'info'),
    }).parse(text) as { topology?: Element });
  } catch (error) {
    throw refuse(`${show(messageOf(error))}.`);
  }
  if (!topology?.object) throw refuse('it has no <topology> with objects in it.');
  // Version 1 wrote no number.
  const version = topology.attributes?.version ?? '1';
  if (/^[23](\.|$)/.test(version)) return topology;
  throw new HaloclineError(
    `${path} is in version ${show(version)} of hwloc's XML format, and only versions 2 and 3 can be read. ` +
      'Export it with hwloc 2 or 3. `lstopo -i old.xml new.xml` converts version 1.',
  );
}

function within(element: Element): Element[] {
  return [element, ...(element.object ?? []).flatMap(within)];
}

/** The first of the named facts that any of the elements states, without characters that steer a terminal. */
function infoOf(elements: readonly Element[], ...names: string[]): string | undefined {
  const facts = elements.flatMap(({ info = [] }) => info.map(({ attributes }) => attributes));
  const [value] = names.flatMap((name) => facts.find((fact) => fact?.name === name)?.value || []);
  return value?.replace(/\p{C}/gu, '').trim().slice(0, MAX_LABEL);
}

function functionOf({ attributes = {} }: Element, path: string): PciFunction {
  const { pci_busid: address = '', pci_link_speed: speed = '0' } = attributes;
  // Some versions of hwloc wrote numbers in the user's locale.
  const gigabytes = Number(speed.replace(',', '.'));
  if (
    !/^[\da-f]{4,8}:[\da-f]{2}:[\da-f]{2}\.[0-7]$/i.test(address) ||
    !(gigabytes === 0 || (gigabytes > 1e-3 && gigabytes < 1e4))
  ) {
    throw new HaloclineError(
      `${path} has a PCI device at ${show(address)} with a link of ${show(speed)} GB/s, which cannot be. ${REMEDY}`,
    );
  }
  return { address: address.toLowerCase(), link: { bytesPerSecond: gigabytes * 1e9 || undefined } };
}

/** Each vendor's library reports a card's memory under its own name, in KiB. A card's own entry precedes its parts'. */
const MEMORY_SIZES = [
  'CUDAGlobalMemorySize',
  'RSMIVRAMSize',
  'LevelZeroHBMSize',
  'LevelZeroDDRSize',
  'LevelZeroDRAMSize',
  'LevelZeroMemorySize',
  'OpenCLGlobalMemorySize',
];

/**
 * `pci_type` starts with the class and the ids: `0302 [10de:1db8] ...`. Class 03 is for displays. Class 12 is for
 * accelerators, such as AMD's Instinct MI300, which count if a GPU library knows them.
 */
function gpuIds(element: Element): { vendor: string; device: string } | undefined {
  const type = element.attributes?.pci_type?.toLowerCase() ?? '';
  const [, pciClass, vendor, device] = /^(03|12)[\da-f]{2} \[([\da-f]{4}):([\da-f]{4})\]/.exec(type) ?? [];
  const isGpu = pciClass === '12' ? infoOf(within(element), ...MEMORY_SIZES) : pciClass;
  return isGpu && !isManagementConsole(vendor, device) ? { vendor, device } : undefined;
}

/** The tree in a file that `lstopo machine.xml` wrote. */
export function readHwloc(path: string): TreeNode {
  const topology = parse(path);
  const gpus: PciGpu[] = [];
  const visit = (element: Element, bridges: readonly Element[], numaNode?: number): void => {
    const { type, pci_busid: address } = element.attributes ?? {};
    const ids = type === 'PCIDev' ? gpuIds(element) : undefined;
    if (ids) {
      const facts = within(element);
      const kibibytes = parseInt(infoOf(facts, ...MEMORY_SIZES) ?? '');
      gpus.push({
        label: infoOf(facts, 'GPUModel', 'PCIDevice') ?? `GPU ${ids.vendor}:${ids.device}`,
        vendor: ids.vendor,
        memory: kibibytes > 0 ? 1024 * kibibytes : undefined,
        numaNode,
        path: [...bridges, element].map((each) => functionOf(each, path)),
      });
    }
    // Memory hangs beside the bridges that are near it, perhaps under a cache. That of the whole machine is near none.
    const memory = (element.object ?? [])
      .flatMap((child) => (child.attributes?.type === 'MemCache' ? within(child) : [child]))
      .find((child) => child.attributes?.type === 'NUMANode');
    const near = type === 'Machine' ? NaN : parseInt(memory?.attributes?.os_index ?? '');
    const below = type === 'Bridge' && address ? [...bridges, element] : bridges;
    for (const child of element.object ?? []) visit(child, below, near >= 0 ? near : numaNode);
  };
  visit(topology, []);
  if (gpus.length === 0) {
    throw new HaloclineError(
      `${path} lists no GPU: no display-class PCI device other than a management console. ` +
        'If the machine has some, export it with `lstopo machine.xml`, and without `--no-io`.',
    );
  }
  if (gpus.length > MAX_GPUS) {
    throw new HaloclineError(
      `${path} lists ${gpus.length} GPUs, and at most ${MAX_GPUS} can be simulated on one host. Remove some from the file.`,
    );
  }
  return treeOfGpus(infoOf([topology, ...topology.object!], 'DMIProductName', 'HostName') ?? 'host', gpus);
}
