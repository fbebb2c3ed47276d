import { TimeBudget } from '../topology/time-budget.js';
import { bandwidthOf, secondsFor } from '../plan/cost/curve.js';
import {
  describeSharing,
  distinctNames,
  drawTree,
  formatBandwidth,
  formatDuration,
  listed,
  narrowLinkWarnings,
} from '../topology/describe.js';
import { type LinkModel, Routes } from '../plan/cost/links.js';
import type { Machine } from '../topology/machine.js';
import { probeLinks } from '../topology/probe/links.js';
import { type Pair, type PairMatrix, probePairs } from '../topology/probe/pairs.js';
import { SMALL_MESSAGE } from '../topology/probe/sampling.js';
import { probeProgram } from '../topology/real/transfers.js';
import { targetFor } from '../tuner/target.js';
import { storeLinks } from '../tuner/store/links.js';
import { formatNumber, formatTable } from './format.js';
import { print, printJson } from './output.js';

export interface TopologyFlags {
  readonly devices?: string[];
  readonly machine?: string;
  readonly json?: boolean;
}

/** Seconds after which probes are no longer repeated. */
const BUDGET = 20;

/** Each device's own link, timed to and from pinned memory, and beside it what the host adds to a halo. */
function linkTable({ ports, host }: LinkModel, { devices }: Machine, names: readonly string[]): string {
  const rows = ports.map(({ up, down }, device) => {
    const copies = host?.copies[device];
    return [
      names[device],
      ...[up, down].flatMap((curve) => [
        formatBandwidth(bandwidthOf(curve)),
        formatDuration(secondsFor(curve, SMALL_MESSAGE)),
      ]),
      copies ? formatBandwidth(copies) : names.length > 1 ? 'none seen' : '-',
    ];
  });
  const onHost = names.filter((_, device) => devices[device].capabilities.usesHostMemory);
  return [
    "Each device's link to and from host memory, and what packing and the host's own copies add to a halo",
    formatTable([['', 'up', 'latency', 'down', 'latency', 'host copies'], ...rows], '  '),
    ...(host?.latency
      ? [`The host takes ${formatDuration(host.latency)} to hand a halo from one worker to another.`]
      : []),
    ...(onHost.length > 0
      ? [`No link lies under ${listed(onHost)}: up and down are copies within host memory.`]
      : []),
  ].join('\n');
}

function pairTables(pairs: PairMatrix, names: readonly string[]): string[] {
  const table = (title: string, value: (pair: Pair) => number) => {
    const cell = (pair: Pair | null) => (pair ? formatNumber(value(pair), 3) : '-');
    const rows = pairs.map((row, from) => [names[from], ...row.map(cell)]);
    return `${title}, from row to column\n${formatTable([['', ...names], ...rows], '  ')}`;
  };
  return [
    table('Bandwidth in GB/s', (pair) => pair.bytesPerSecond / 1e9),
    table('Latency in µs', (pair) => 1e6 * pair.latency),
  ];
}

/** `halocline topology`. It always probes afresh, and `tune` then uses what it found. */
export async function showTopology({ json, ...options }: TopologyFlags): Promise<void> {
  const { machine, tree, caveat, notes } = await targetFor(probeProgram(1), options);
  const prober = { machine, budget: new TimeBudget(machine, machine.now() + BUDGET) };
  const probe = async () => {
    const links = await probeLinks(prober);
    storeLinks(prober, links, BUDGET);
    return { links, pairs: await probePairs(prober, new Routes(links)) };
  };
  const { links, pairs } = await probe().finally(() => machine.endTransfers());
  const names = distinctNames(machine.devices);
  const warnings = [...narrowLinkWarnings(tree), ...notes];
  if (json)
    return printJson({ simulated: machine.simulated, devices: names, tree, ...links, pairs, warnings });

  const sharing = describeSharing(links, names);
  if (links.shared.length === 0)
    sharing.unshift(
      names.length > 1 ? 'No device slows another down.' : 'There is only one device, so there are no pairs.',
    );
  if (!machine.simulated && !options.devices && names.length === 1)
    warnings.unshift('No hardware GPU was found.');
  const tables = [linkTable(links, machine, names), ...(names.length > 1 ? pairTables(pairs, names) : [])];
  print(
    [caveat, drawTree(tree).join('\n'), ...tables, sharing.join('\n'), ...warnings]
      .filter(Boolean)
      .join('\n\n'),
  );
}
