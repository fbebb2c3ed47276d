/** Volumes whose current cells are on the devices, so that files do not take the host's old ones for them. */
import { HaloclineError } from '../system/errors.js';
import { show } from '../system/format.js';
import { fieldInfos, isAllocated, type Volume } from '../volume/volume.js';
import { type Cells, isCells } from './cells.js';

interface Hold {
  readonly volume: Volume;
  sync(): Promise<void>;
}

/** A registered symbol, since the command and a user's file may load two copies of us. */
const HOLDS = Symbol.for('halocline.holds');
const holds = ((globalThis as { [HOLDS]?: Set<Hold> })[HOLDS] ??= new Set());

/**
 * Notes that the devices have a volume's cells, until the returned function is called.
 * `sync` brings the volume up to date, or throws an error that says what to call instead.
 */
export function holdOnDevices(volume: Volume, sync: () => Promise<void>): () => void {
  const hold = { volume, sync };
  holds.add(hold);
  return () => void holds.delete(hold);
}

/** The name of the field that `cells` is, or is a view of. */
function fieldBehind(cells: Cells, volume: Volume): string | undefined {
  return fieldInfos(volume)
    .map(({ name }) => name)
    .find((name) => isAllocated(volume, name) && volume.fields[name].data.buffer === cells.data.buffer);
}

/** Fetches the current cells of a volume, a field or a view of one. It returns nothing if the host has them. */
export function fetchCurrent(source: Cells | Volume): Promise<void> | undefined {
  return [...holds]
    .find(({ volume }) => (isCells(source) ? fieldBehind(source, volume) !== undefined : volume === source))
    ?.sync();
}

/** Refuses to fill cells that the devices would never see, and would later overwrite. */
export function checkWritable(cells: Cells): void {
  for (const { volume } of holds) {
    const name = fieldBehind(cells, volume);
    if (name === undefined) continue;
    throw new HaloclineError(
      `Field ${show(name)} is on the devices, so what load put in the volume would be lost. ` +
        `Load it before the run, or in a session call session.load(${show(name)}, path).`,
    );
  }
}
