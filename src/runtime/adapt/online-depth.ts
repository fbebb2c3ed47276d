import { type DepthRange, fastestOf } from '../../plan/depth-search/search.js';
import { pickSearch, searches } from '../../plan/depth-search/searches.js';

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
