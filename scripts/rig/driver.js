// Turns a machine into the files and variables that the rig's driver reads.
import { createHash } from 'node:crypto';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { buildStandIn, inRig, installStandIn } from './stand-in.js';

/** The hardware that hwloc does not describe, before the slowdown. docs/rig.md lists these. */
const LAUNCH_SECONDS = 5e-6;
const TRANSFER_SECONDS = 8e-6;
const PAYLOAD_SHARE = 0.8;
/** A switch's two directions together carry this many times what one does. */
const SWITCH_DUPLEX = 1.5;
/** Pageable memory moves at this share of the fastest link's rate. */
const PAGEABLE_SHARE = 0.45;
/** The link between two sockets carries this share of it. */
const SOCKET_SHARE = 1.1;
const THROTTLED_SHARE = 0.6;
const NEVER = 1e30;

const SOURCES = ['commands.c', 'queues.c', 'machine.c'];

/** The numbers that machine.c reads, in its order. */
function machineNumbers({ cards, hostBandwidth }, { slowdown, jitter, throttle }) {
  const fastest = PAYLOAD_SHARE * Math.max(...cards.map(({ links }) => links.at(-1).speed));
  const capacities = [hostBandwidth];
  const resource = (capacity) => capacities.push(capacity) - 1;
  const directions = new Map(
    [...new Set(cards.flatMap(({ links }) => links))].map((link) => {
      const rate = link.kind === 'socket' ? SOCKET_SHARE * fastest : PAYLOAD_SHARE * link.speed;
      const both = link.kind === 'switch' ? [resource(SWITCH_DUPLEX * rate)] : [];
      return [link, [0, 1].map(() => [resource(rate), ...both])];
    }),
  );
  const cardNumbers = cards.flatMap(({ bandwidth, links }, index) => [
    bandwidth / slowdown,
    throttle?.card === index ? throttle.seconds : NEVER,
    (THROTTLED_SHARE * bandwidth) / slowdown,
    ...[0, 1].flatMap((direction) => {
      const path = [0, ...links.flatMap((link) => directions.get(link)[direction])];
      return [path.length, ...path];
    }),
  ]);
  return [
    ...[
      LAUNCH_SECONDS * slowdown,
      TRANSFER_SECONDS * slowdown,
      (PAGEABLE_SHARE * fastest) / slowdown,
      jitter,
    ],
    ...[capacities.length, ...capacities.map((capacity) => capacity / slowdown)],
    ...cardNumbers,
  ];
}

/** Builds the driver in `folder`, and gives the variables under which a command sees the machine and no other GPU. */
export function installRig(folder, machine, options) {
  const [library, numbers, state] = ['librig.so', 'machine', 'state'].map((name) => join(folder, name));
  buildStandIn(library, SOURCES.map(inRig));
  const text = machineNumbers(machine, options).join(' ');
  writeFileSync(numbers, text);
  writeFileSync(state, '');
  // What a program stores for one machine must not be taken for another's with the same cards.
  const version = createHash('sha256')
    .update(text)
    .update(readFileSync(inRig('meter.js')))
    .digest('hex')
    .slice(0, 8);
  const cards = machine.cards.map((card) => ({
    ...card,
    platform: 'Rig',
    name: `${card.name} (emulated)`,
    memory: options.memory ?? card.memory,
  }));
  return {
    ...installStandIn(folder, library, version, cards),
    RIG_MACHINE: numbers,
    RIG_STATE: state,
    RIG_NODE: process.execPath,
    RIG_METER: inRig('meter-main.js'),
  };
}

/** How many commands the cards ran, and how many of them this machine finished late. */
export function readTally({ RIG_STATE }) {
  const state = readFileSync(RIG_STATE);
  return state.length === 0
    ? { commands: 0, late: 0 }
    : { commands: state.readDoubleLE(0), late: state.readDoubleLE(8) };
}
