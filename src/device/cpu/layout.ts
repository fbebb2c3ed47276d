import type { CellLayout } from '../../codegen/cpu/layout.js';
import type { Box } from '../../volume/box.js';
import { bufferExtent } from './arena.js';

export { layoutOf } from '../../codegen/cpu/layout.js';
export const arenaOf = (_: unknown, layout: CellLayout, storage: Box, __: number) =>
  bufferExtent(layout, storage);
