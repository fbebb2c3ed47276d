// The variables by which a scheduler or a user gives a job its cards. Vulkan ignores all of them, and each OpenCL
// driver obeys only some. So drivers are asked with the variables removed, and the rules are applied here, once.
import { join } from 'node:path';
import { textIn } from './files.js';
import { AMD, byAddress, INTEL, NVIDIA } from './pci.js';

/** What is known of a card, or of a part of one, whichever driver lists it. */
export interface CardIdentity {
  /** Four hex digits. */
  readonly vendorId: string;
  readonly busAddress?: string;
  /** 32 hex digits. */
  readonly uuid?: string;
  readonly integrated: boolean;
  /** Its index in the list of its vendor's own compute driver, if that has it. */
  readonly vendorIndex?: number;
  /** For a MIG slice or one tile of an Intel card, the entry of a variable that names it. */
  readonly partition?: string;
}

export const VISIBILITY_VARIABLES = [
  'CUDA_VISIBLE_DEVICES',
  'ROCR_VISIBLE_DEVICES',
  'HIP_VISIBLE_DEVICES',
  'GPU_DEVICE_ORDINAL',
  'ZE_AFFINITY_MASK',
] as const;

type Variable = (typeof VISIBILITY_VARIABLES)[number];

/** More entries than this would each cost a process, and no machine has so many. */
const MAX_PARTITIONS = 64;

function entriesOf(variable: Variable): string[] {
  return (process.env[variable] ?? '').split(',').map((entry) => entry.trim());
}

/** The entries that name parts of cards. A driver shows such a part only to a process that names it alone. */
export function partitionEntries(): { variable: Variable; entry: string; vendorId: string }[] {
  const matching = (variable: Variable, pattern: RegExp, vendorId: string) =>
    [...new Set(entriesOf(variable))]
      .filter((entry) => pattern.test(entry))
      .slice(0, MAX_PARTITIONS)
      .map((entry) => ({ variable, entry, vendorId }));
  return [
    ...matching('CUDA_VISIBLE_DEVICES', /^MIG-/i, NVIDIA),
    ...matching('ZE_AFFINITY_MASK', /^\d+(\.\d+)+$/, INTEL),
  ];
}

/** A card's UUID as each of its sources may spell it, in lower case and without dashes. */
function uuidsOf({ uuid, busAddress, vendorId }: CardIdentity, root: string): string[] {
  const inFile = (folder: string, name: string) =>
    busAddress ? textIn(join(root, folder, busAddress, name)) : '';
  // ROCm's UUID is the 16 digits of the kernel's `unique_id`, which its drivers pass on as text.
  const others =
    vendorId === AMD
      ? [inFile('sys/bus/pci/devices', 'unique_id'), uuid && Buffer.from(uuid, 'hex').toString('latin1')]
      : [/^GPU UUID:\s*GPU-(\S+)/m.exec(inFile('proc/driver/nvidia/gpus', 'information'))?.[1]];
  return [uuid, ...others].flatMap((each) => (each ? each.replaceAll('-', '').toLowerCase() : []));
}

/** The card that an index, a partition or the start of a UUID names. A start that two cards share names neither. */
function cardNamed<Card extends CardIdentity>(
  entry: string,
  cards: readonly Card[],
  root: string,
): Card | undefined {
  const whole = cards.filter(({ partition }) => !partition);
  if (/^\d+$/.test(entry)) return whole.at(Number(entry));
  const start = /^GPU-([\da-f][\da-f-]*)$/i.exec(entry)?.[1].replaceAll('-', '').toLowerCase();
  const matches = start
    ? whole.filter((card) => uuidsOf(card, root).some((uuid) => uuid.startsWith(start)))
    : cards.filter(({ partition }) => partition === entry);
  return matches.length === 1 ? matches[0] : undefined;
}

/** How a variable is read. */
interface Rule {
  readonly variable: Variable;
  /** Whether an entry that names no card ends the list. Otherwise it is skipped. */
  readonly invalidEnds: boolean;
  /** Whether naming a card again ends the list. */
  readonly repeatEnds?: boolean;
}

/** The variables that apply to a vendor's cards. Each one's indices count the cards that the one before leaves. */
function rulesFor(vendorId: string, hasNvidia: boolean): Rule[] {
  const { env } = process;
  if (vendorId === NVIDIA)
    return env.CUDA_VISIBLE_DEVICES === undefined
      ? []
      : [{ variable: 'CUDA_VISIBLE_DEVICES', invalidEnds: true }];
  if (vendorId === INTEL) {
    const isSet = env.ZE_AFFINITY_MASK && env.ZE_AFFINITY_MASK !== 'default';
    return isSet ? [{ variable: 'ZE_AFFINITY_MASK', invalidEnds: false }] : [];
  }
  if (vendorId !== AMD) return [];
  const rules: Rule[] = [];
  if (env.ROCR_VISIBLE_DEVICES !== undefined)
    rules.push({ variable: 'ROCR_VISIBLE_DEVICES', invalidEnds: true, repeatEnds: true });
  // HIP also reads CUDA's variable. Here it does not where that is meant for NVIDIA's cards, or repeats ROCR's.
  const alias: Variable[] = hasNvidia || rules.length > 0 ? [] : ['CUDA_VISIBLE_DEVICES'];
  const variable = (['HIP_VISIBLE_DEVICES', 'GPU_DEVICE_ORDINAL', ...alias] as const).find(
    (name) => env[name],
  );
  return variable ? [...rules, { variable, invalidEnds: true }] : rules;
}

function applyRule<Card extends CardIdentity>(rule: Rule, cards: readonly Card[], root: string): Card[] {
  const chosen = new Set<Card>();
  for (const entry of entriesOf(rule.variable)) {
    const card = cardNamed(entry, cards, root);
    if (card ? rule.repeatEnds && chosen.has(card) : rule.invalidEnds) break;
    if (card) chosen.add(card);
  }
  return [...chosen];
}

/** The vendor's driver's own order where it is known. Otherwise cards go by address, before integrated GPUs. */
function inVendorOrder(a: CardIdentity, b: CardIdentity): number {
  const [first, second] = [a, b].map(({ vendorIndex }) => vendorIndex ?? Number.MAX_SAFE_INTEGER);
  return first - second || Number(a.integrated) - Number(b.integrated) || byAddress(a, b);
}

/** The settings that limit which of a vendor's cards the job may use, such as `CUDA_VISIBLE_DEVICES=1`. */
export function limitsOn(vendorId: string, all: readonly { vendorId: string }[]): string[] {
  const hasNvidia = all.some((card) => card.vendorId === NVIDIA);
  return rulesFor(vendorId, hasNvidia).map(({ variable }) => `${variable}=${process.env[variable] || "''"}`);
}

/** Those of all the machine's cards that this job may use, in their given order. */
export function visibleCards<Card extends CardIdentity>(cards: readonly Card[], root: string): Card[] {
  const hasNvidia = cards.some(({ vendorId }) => vendorId === NVIDIA);
  const visible = [...new Set(cards.map(({ vendorId }) => vendorId))].flatMap((vendorId) =>
    rulesFor(vendorId, hasNvidia).reduce(
      (left, rule) => applyRule(rule, left, root),
      cards.filter((card) => card.vendorId === vendorId).sort(inVendorOrder),
    ),
  );
  // A card that is named whole already holds its parts.
  const isInWhole = ({ partition, busAddress }: Card) =>
    partition && busAddress && visible.some((other) => !other.partition && other.busAddress === busAddress);
  return cards.filter((card) => visible.includes(card) && !isInWhole(card));
}
