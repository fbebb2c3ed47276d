/** The ways to put GPUs on a grid of tiles, grouped by what each GPU then has to do. */
import { remember } from '../../dist/src/system/memo.js';

/** Every order of some items. */
export function* orders(items) {
  if (items.length < 2) return yield items;
  for (const [index, item] of items.entries())
    for (const rest of orders(items.toSpliced(index, 1))) yield [item, ...rest];
}

/** Every choice of `count` of the items, in their order. */
export function choices(items, count) {
  if (count === 0) return [[]];
  return items.flatMap((item, index) =>
    choices(items.slice(index + 1), count - 1).map((rest) => [item, ...rest]),
  );
}

/** The same text for placements that the tree cannot tell apart. `roleOf` is undefined for a GPU that is not used. */
export function signature(node, roleOf) {
  const own = `${node.link?.bytesPerSecond} ${node.speed}`;
  if (node.kind === 'gpu') return roleOf(node) === undefined ? '' : `${own} ${roleOf(node)}`;
  const parts = node.children.map((child) => signature(child, roleOf)).filter(Boolean);
  return parts.length > 0 ? `${node.kind} ${own} (${parts.sort()})` : '';
}

/** The indices at which `keys` are equal, in groups. */
export function groupsOf(keys) {
  const groups = new Map();
  keys.forEach((key, index) => remember(groups, key, () => []).push(index));
  return [...groups.values()];
}

/** One placement for each way to share `gpus` out among groups of tiles. `allows` says if a GPU may have a tile. */
export function* shareOuts(groups, gpus, allows, owners = []) {
  if (groups.length === 0) return yield owners;
  const [tiles, ...later] = groups;
  for (const chosen of choices(
    gpus.filter((gpu) => allows(gpu, tiles[0])),
    tiles.length,
  )) {
    const next = [...owners];
    tiles.forEach((tile, index) => (next[tile] = chosen[index]));
    yield* shareOuts(
      later,
      gpus.filter((gpu) => !chosen.includes(gpu)),
      allows,
      next,
    );
  }
}

/** Every placement that keeps each GPU within its group of tiles. */
export function* rearrangements(groups, owners) {
  if (groups.length === 0) return yield owners;
  const [tiles, ...later] = groups;
  for (const order of orders(tiles.map((tile) => owners[tile]))) {
    const next = [...owners];
    tiles.forEach((tile, index) => (next[tile] = order[index]));
    yield* rearrangements(later, next);
  }
}
