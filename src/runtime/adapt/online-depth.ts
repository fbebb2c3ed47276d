import { Halos } from '../../halo/halos.js';
import { deepestUseful } from '../../plan/depth-search/range.js';
import { type DepthRange, fastestOf } from '../../plan/depth-search/search.js';
import { pickSearch, searches } from '../../plan/depth-search/searches.js';
import { oversizedTile } from '../fit.js';
import type { Setup } from '../setup.js';

/** Room for deeper halos may add this share to the tiles' memory, or this many bytes to small ones. */
const [SPARE_SHARE, SPARE_BYTES] = [0.25, 2 ** 25];

/** The same set-up with room for the depths that `haloDepth: 'online'` will try, as far as memory caps `allow`. */
export function withRoomToSearch(setup: Setup, allow: (changes: { haloDepth: number }) => boolean): Setup {
  const { program, plan, devices } = setup;
  const halosAt = (depth: number) => new Halos(program, plan.tileSizes, depth);
  const bytesIn = (halos: Halos) => plan.placement.reduce((sum, _, tile) => sum + halos.bytes(tile), 0);
  const usual = bytesIn(halosAt(plan.haloDepth));
  const room = usual + Math.max(SPARE_SHARE * usual, SPARE_BYTES);
  const fits = (halos: Halos) => bytesIn(halos) <= room && !oversizedTile(halos, plan, devices);
  const max = Math.max(
    plan.haloDepth,
    deepestUseful(program, plan.tileSizes, (haloDepth) => fits(halosAt(haloDepth)) && allow({ haloDepth })),
  );
  return { ...setup, plan: { ...plan, haloDepth: max }, online: { max, start: plan.haloDepth } };
}

/** A depth gets this many bursts, and the quickest counts. The first also builds task graphs. */
const BURSTS = 3;
/** A burst of the search has at least two rounds, and lasts about this long. */
const BURST_SECONDS = 0.01;

/** Searches for the halo depth on a run's own steps, all of which count. */
export class OnlineDepth {
  /** The quickest depth so far. */
  best: number;
  private readonly search;
  private state: IteratorResult<number, number>;
  private readonly known = new Map<number, number>();
  private timings: number[] = [];
  private secondsPerStep = Infinity;

  constructor(range: DepthRange) {
    this.best = range.start;
    this.search = searches[pickSearch(range.max, false)](range);
    this.state = this.search.next();
  }

  /** The depth for the next burst. */
  get depth(): number {
    return this.state.value;
  }

  /** The most steps for the next burst. */
  get steps(): number {
    if (this.state.done) return Infinity;
    return this.depth * Math.max(2, Math.ceil(BURST_SECONDS / this.secondsPerStep / this.depth));
  }

  note(steps: number, seconds: number): void {
    if (this.state.done) return;
    this.secondsPerStep = seconds / steps;
    if (this.timings.push(this.secondsPerStep) < BURSTS) return;
    const quickest = Math.min(...this.timings.splice(0));
    this.best = fastestOf(this.known.set(this.depth, quickest));
    this.state = this.search.next(quickest);
  }
}
