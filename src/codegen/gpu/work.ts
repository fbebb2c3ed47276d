/** Roughly the instructions that code takes on a GPU. Going to memory counts as several. */
import { libraryFunctions, type RolledNode } from '../../stencil/graph.js';
import type { RolledPass } from '../../stencil/program.js';

export const SLOW_OPERATIONS = new Set<string>([...libraryFunctions, 'rem']);

export const workOfNode = ({ op }: RolledNode): number =>
  SLOW_OPERATIONS.has(op) ? 64 : op === 'load' ? 4 : 1;

/** For one cell. */
export function workOf({ nodes, stores, folds }: RolledPass): number {
  return nodes.reduce((sum, node) => sum + workOfNode(node), 8 * (1 + stores.length) + 32 * folds.length);
}
