/** Which stores anything can observe. */
import { type FieldPass, keepingStores, loadsOf } from '../field-pass.js';

/** For each kernel, and last for the end, the fields whose values from before it are still to be read. */
export function liveFields(kernels: readonly FieldPass[], atEnd: ReadonlySet<number>): ReadonlySet<number>[] {
  const live = [atEnd];
  for (const kernel of kernels.toReversed()) {
    const before = new Set(live[0]);
    for (const { slot } of kernel.stores) before.delete(slot);
    for (const { field } of loadsOf(keepingStores(kernel, live[0]))) before.add(field);
    live.unshift(before);
  }
  return live;
}

/** The kernels without the stores that are overwritten unread, or not wanted at the end. Some may then do nothing. */
export function withoutDeadStores(kernels: readonly FieldPass[], atEnd: ReadonlySet<number>): FieldPass[] {
  const live = liveFields(kernels, atEnd);
  return kernels.map((kernel, index) => keepingStores(kernel, live[index + 1]));
}
