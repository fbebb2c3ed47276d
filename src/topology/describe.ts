import type { LinkModel } from '../plan/cost/links.js';
import { gpusIn, type Link, narrowed, type TreeNode } from './tree/tree.js';

const threeFigures = (value: number): string => (value >= 99.95 ? value.toFixed(0) : value.toPrecision(3));

/** Three figures, down to microseconds. */
export function formatDuration(seconds: number): string {
  if (seconds >= 0.9995) return `${threeFigures(seconds)} s`;
  return seconds >= 0.9995e-3 ? `${threeFigures(1e3 * seconds)} ms` : `${threeFigures(1e6 * seconds)} µs`;
}

/** A time and half the width of its 95% interval: `411 µs ± 3%`. */
export function formatUncertain(seconds: number, margin: number): string {
  const share = (100 * margin) / seconds;
  return `${formatDuration(seconds)} ± ${share.toFixed(share < 0.95 ? 1 : 0)}%`;
}

export function formatBandwidth(bytesPerSecond: number): string {
  return `${threeFigures(bytesPerSecond / 1e9)} GB/s`;
}

/** `a, b and c` */
export function listed(names: readonly string[]): string {
  return names.length < 2 ? names.join('') : `${names.slice(0, -1).join(', ')} and ${names.at(-1)}`;
}

/** Devices' names, numbered where one is given twice: `cpu:wasm #1`. */
export function distinctNames(devices: readonly { name: string; rank?: number }[]): string[] {
  const names = devices.map(({ name, rank }) => (rank === undefined ? name : `${name} on rank ${rank}`));
  return names.map((name, index) => {
    const twins = [...names.keys()].filter((other) => names[other] === name);
    return twins.length > 1 ? `${name} #${twins.indexOf(index) + 1}` : name;
  });
}

function describeLink({ gigatransfers, lanes, bytesPerSecond }: Link = {}): string {
  const signalling = [gigatransfers && `${gigatransfers} GT/s`, lanes && `x${lanes}`]
    .filter(Boolean)
    .join(' ');
  return [signalling, bytesPerSecond && formatBandwidth(bytesPerSecond)].filter(Boolean).join(', ');
}

/** A tree as lines of text, with each node's link to its parent. */
export function drawTree({ label, address, link, children }: TreeNode): string[] {
  const below = children.flatMap((child, index) => {
    const [first, rest] = index === children.length - 1 ? ['└─ ', '   '] : ['├─ ', '│  '];
    return drawTree(child).map((line, row) => (row === 0 ? first : rest) + line);
  });
  const facts = describeLink(link);
  return [[label, address, facts && `(${facts})`].filter(Boolean).join('  '), ...below];
}

/** The same tree with each GPU's name before its label. */
export function withNames(node: TreeNode, nameOf: (gpu: TreeNode) => string): TreeNode {
  if (node.kind === 'gpu') return { ...node, label: `${nameOf(node)}  ${node.label}` };
  return { ...node, children: node.children.map((child) => withNames(child, nameOf)) };
}

export function narrowLinkWarnings(tree: TreeNode): string[] {
  return narrowed(tree).map((node) => {
    const gpus = listed(gpusIn(node).map(({ label }) => label.split('  ')[0]));
    const subject = node.kind === 'gpu' ? gpus : `The switch above ${gpus}`;
    return `${subject} runs at x${node.link!.lanes} but could run at x${node.link!.maxLanes}. Check its slot, its riser and the firmware's lane settings.`;
  });
}

/** What the probes say about who slows whom. */
export function describeSharing({ shared, borders }: LinkModel, names: readonly string[]): string[] {
  const who = (devices: readonly number[]) => listed(devices.map((device) => names[device]));
  return [
    ...shared
      .toSorted((a, b) => a.devices[0] - b.devices[0])
      .map(
        ({ devices, up, down }) =>
          `${who(devices)} slow each other down: together they get ${formatBandwidth(up)} up and ${formatBandwidth(down)} down.`,
      ),
    ...borders.map(
      ({ devices, bytesPerSecond }) =>
        `Messages between ${who(devices)} and the rest pass a further link of ${formatBandwidth(bytesPerSecond)}.`,
    ),
  ];
}
