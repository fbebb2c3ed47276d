/** Gives each store a buffer, with as few spares and as little copying as can be. */
import type { FieldType } from '../../volume/field-type.js';
import { withoutDeadNodes } from '../interior.js';
import { copiedField, isCentred, type FieldPass, loadsOf } from '../field-pass.js';
import type { KernelPass } from '../program.js';

/**
 * The kernel as a pass. `slots` starts as the fields' types, and grows by any spares that it lacks.
 * The pass's `renames` covers the slots so far. `previous` is the pass that runs just before it.
 */
export function assignSlots(
  kernel: FieldPass,
  slots: FieldType[],
  fieldCount: number,
  previous?: KernelPass,
): KernelPass {
  // The buffers of the fields that get new values, and then the spares, until each is given a field.
  const free = new Set([...kernel.stores.map(({ slot }) => slot), ...[...slots.keys()].slice(fieldCount)]);
  const renames: (number | undefined)[] = slots.map((_, slot) => (free.has(slot) ? undefined : slot));
  const give = (field: number, buffer: number): void => {
    renames[field] = buffer;
    free.delete(buffer);
  };

  // A copy of a field that is itself being replaced just takes over its buffer.
  for (const { slot, node } of kernel.stores) {
    const source = copiedField(kernel.nodes[node]);
    if (source !== undefined && free.has(source) && slots[source] === slots[slot]) give(slot, source);
  }
  const computed = withoutDeadNodes({
    ...kernel,
    stores: kernel.stores.filter(({ slot }) => renames[slot] === undefined),
  });

  // A buffer that neighbours read cannot be stored over.
  const shared = new Set(
    loadsOf(computed)
      .filter(({ offset }) => !isCentred(offset))
      .map(({ field }) => field),
  );
  // A field that is only written takes a buffer that has just become spare, which is still in the cache.
  const isJustFreed = (buffer: number) =>
    buffer >= fieldCount && (previous?.renames[buffer] ?? buffer) !== buffer;
  for (const { slot } of computed.stores) {
    const warm = [...free].find((buffer) => isJustFreed(buffer) && slots[buffer] === slots[slot]);
    if (warm !== undefined && loadsOf(computed).every(({ field }) => field !== slot)) give(slot, warm);
  }
  for (const { slot } of computed.stores)
    if (renames[slot] === undefined && free.has(slot) && !shared.has(slot)) give(slot, slot);
  for (const { slot } of computed.stores) {
    if (renames[slot] !== undefined) continue;
    give(
      slot,
      [...free].find((buffer) => slots[buffer] === slots[slot] && !shared.has(buffer)) ??
        slots.push(slots[slot]) - 1,
    );
  }

  // What is left over becomes the spares, moving as few as possible.
  const spares = [...slots.keys()].slice(fieldCount);
  for (const spare of spares) if (free.has(spare)) give(spare, spare);
  for (const spare of spares) {
    if (renames[spare] === undefined)
      give(
        spare,
        [...free].find((buffer) => slots[buffer] === slots[spare])!,
      );
  }
  const stores = computed.stores.map(({ slot, node }) => ({ slot: renames[slot]!, node }));
  return { ...computed, stores, renames: renames as number[] };
}
