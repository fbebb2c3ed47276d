import { bytesInSlots, type KernelPass, type Program } from '../../stencil/program.js';
import { product } from '../../volume/box.js';

/** No processor's cache is too small for a volume of less than this, so its passes need no code to go past it. */
const MIN_BYPASSING_BYTES = 2 ** 25;
/** With more rows under way, writes that go past the cache are not combined into whole lines, and are very slow. */
const MAX_BYPASSING_SLOTS = 4;
/** A pass with more nodes waits for arithmetic, not for memory. */
const MAX_BYPASSING_NODES = 200;

/** The slots that a pass may write straight to memory, which saves reading them first: those that it does not load. */
export function bypassingSlots(pass: KernelPass, program: Program): number[] {
  const { nodes, stores } = pass;
  // A solver's passes are in no sequence. They lose more by giving up stacked rows than they save.
  if (!Object.values(program.sequences).flat().includes(program.passes.indexOf(pass))) return [];
  if (product(program.shape) * bytesInSlots(program) < MIN_BYPASSING_BYTES) return [];
  if (nodes.length > MAX_BYPASSING_NODES) return [];
  const loaded = new Set(nodes.map((node) => node.op === 'load' && node.field));
  const slots = stores.map(({ slot }) => slot).filter((slot) => !loaded.has(slot));
  return slots.length <= MAX_BYPASSING_SLOTS ? slots : [];
}
