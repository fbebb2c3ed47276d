/** Times that a round cannot beat in the long run. They cost far less than a simulation. */
import { Scheduler } from '../../dist/src/halo/scheduler.js';
import { secondsForWork, workOfPacking } from '../../dist/src/plan/cost/compute.js';
import { bandwidthOf, secondsFor } from '../../dist/src/plan/cost/curve.js';
import { fullRound } from '../../dist/src/plan/cost/demand.js';
import { chunkBytesOf, SMALL_BYTES } from '../../dist/src/plan/cost/links.js';
import { sum } from '../../dist/src/plan/numbers.js';
import { halosFor } from '../../dist/src/plan/shapes.js';
import { remember } from '../../dist/src/system/memo.js';

const known = new WeakMap();

/**
 * Each tile's phases in a round, and the messages. A message leaves after phase `sentAfter` of its sender, and phase
 * `readBy` of its receiver waits for it in the next round.
 */
export function roundOf(program, tileSizes, depth, schedule) {
  const rounds = remember(known, program, () => new Map());
  return remember(rounds, `${tileSizes.join(' ')} ${depth} ${schedule}`, () => {
    const halos = halosFor(program, { tileSizes, haloDepth: depth });
    const placement = [...halos.tiling.boxes.keys()];
    const scheduler = new Scheduler(halos, { placement, schedule, transfers: 'concurrent' });
    const { tasks } = scheduler.steadyGraph(fullRound(depth));
    const phases = placement.map((tile) =>
      tasks.filter((task) => task.kind === 'compute' && task.tile === tile),
    );
    const messages = [...tasks.entries()]
      .filter(([, { kind }]) => kind === 'receive')
      .map(([id, { message, send }]) => ({
        from: message.from,
        to: message.to,
        bytes: message.bytes,
        sentAfter: phases[message.from].indexOf(tasks[tasks[send].after[0]]),
        readBy: phases[message.to].findIndex(({ after }) => after.includes(id)),
      }));
    const works = phases.map((own) =>
      own.map(({ cells, sweeps }) => ({
        cells,
        launches: sum(sweeps.map(({ boxes }) => boxes.length)),
        phases: 1,
        depth,
      })),
    );
    const answers = messages.map(({ from, to }) =>
      messages.find((other) => other.from === to && other.to === from),
    );
    return { works, messages, answers };
  });
}

export function secondsOfPhases({ works }, { speeds }, owners) {
  return works.map((own, tile) => own.map((work) => secondsForWork(speeds[owners[tile]], work)));
}

const packingOn = ({ program, speeds }, device, bytes) =>
  bytes > SMALL_BYTES ? secondsForWork(speeds[device], workOfPacking(program, bytes)) : 0;

/** For each transfer order, the least seconds for a round. It does not depend on which tiles are neighbours. */
export function leastByLoad(round, model, owners) {
  const { routes } = model;
  const loads = routes.capacities.map(() => 0);
  const [sending, receiving] = [owners.map(() => 0), owners.map(() => 0)];
  const queued = secondsOfPhases(round, model, owners).map(sum);
  for (const { from, to, bytes } of round.messages) {
    const [up, down] = [routes.up[owners[from]], routes.down[owners[to]]];
    for (const { channels } of [up, down])
      for (const id of channels) loads[id] += bytes / routes.capacities[id];
    sending[from] += secondsFor(up.curve, bytes);
    receiving[to] += secondsFor(down.curve, bytes);
    queued[from] += packingOn(model, owners[from], bytes) || secondsFor(up.curve, bytes);
    queued[to] += packingOn(model, owners[to], bytes) || secondsFor(down.curve, bytes);
  }
  const concurrent = Math.max(...loads, ...queued);
  const perDevice = Math.max(concurrent, ...sending, ...receiving);
  return { concurrent, 'per-device': perDevice, serial: Math.max(perDevice, sum(sending), sum(receiving)) };
}

/** The least seconds for a round from two neighbours, each of which needs the other's message to make its own. */
export function leastByCycle(round, model, owners) {
  const phases = secondsOfPhases(round, model, owners);
  const trip = ({ from, to, bytes }) => {
    const legs = model.routes.legs(owners[from], owners[to]);
    const rates = legs.map(({ curve }) => bandwidthOf(curve));
    const firstChunk = sum(rates.map((rate) => Math.min(bytes, chunkBytesOf(bytes)) / rate));
    const packing = packingOn(model, owners[from], bytes) + packingOn(model, owners[to], bytes);
    return (
      packing +
      sum(legs.map(({ curve }) => curve[0].latency)) +
      Math.max(firstChunk, bytes / Math.min(...rates))
    );
  };
  const between = (incoming, outgoing) =>
    incoming.readBy > outgoing.sentAfter
      ? -Infinity
      : sum(phases[incoming.to].slice(incoming.readBy, outgoing.sentAfter + 1));
  const cycles = round.messages.map((there, index) => {
    const back = round.answers[index];
    return back && there.from < there.to
      ? (trip(there) + between(there, back) + trip(back) + between(back, there)) / 2
      : 0;
  });
  return Math.max(0, ...cycles);
}
