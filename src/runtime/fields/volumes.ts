import type { Stencil } from '../../stencil/stencil.js';
import type { Volume } from '../../volume/volume.js';

/** By grid. */
export function volumesOf({ volume }: Stencil): Volume[] {
  return [volume];
}
