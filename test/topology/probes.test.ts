import { resolveDevices } from '../../src/runtime/devices.js';
import { TimeBudget } from '../../src/topology/time-budget.js';
import { bandwidthOf } from '../../src/plan/cost/curve.js';
import { probeLinks } from '../../src/topology/probe/links.js';
import { realMachine } from '../../src/topology/real/real-machine.js';
import { probeProgram } from '../../src/topology/real/transfers.js';
import { cluster, presets } from '../../src/topology/tree/presets.js';
import { gpu, host, hub, machineOf, numa } from './machines.js';

const probe = (machine, seconds = 10) => probeLinks({ machine, budget: new TimeBudget(machine, seconds) });
const byDevices = (links) => Object.fromEntries(links.map((link) => [link.devices.join(''), link]));

test.each([
  ['x79', presets.x79, { '01': 6, 23: 6 }],
  ['p67-native', presets['p67-native'], { '01': 3, 23: 3 }],
  ['p67-nf200', presets['p67-nf200'], { '0123': 6 }],
  ['separate links', host(gpu(12), gpu(3), gpu(12)), {}],
  [
    'a switch behind a switch',
    host(hub(12, hub(6, gpu(12), gpu(12)), gpu(12)), gpu(12)),
    { '01': 6, '012': 12 },
  ],
  ['a link that no two can fill', host(hub(12, gpu(6), gpu(6), gpu(6), gpu(6)), gpu(12)), { '0123': 12 }],
  [
    'two such links side by side',
    host(hub(12, gpu(6), gpu(6), gpu(6)), gpu(6), hub(12, gpu(6), gpu(6), gpu(6), gpu(6))),
    { '012': 12, 4567: 12 },
  ],
])('timings with 5%% noise reveal the shared links of %s', async (_, tree, expected) => {
  for (const seed of [1, 2, 3]) {
    const found = byDevices((await probe(machineOf(tree, 0.05, seed))).shared);
    expect(Object.keys(found).sort()).toEqual(Object.keys(expected).sort());
    for (const [devices, rate] of Object.entries(expected)) {
      for (const way of ['up', 'down'])
        expect(Math.abs(found[devices][way] / 1e9 / rate - 1)).toBeLessThan(0.12);
    }
  }
});

test('without noise, the probes recover each port, the NUMA nodes and the network', async () => {
  const { ports, borders } = await probe(
    machineOf(cluster(host(numa(gpu(12), gpu(12)), numa(gpu(6))), 2, 2e9)),
  );
  expect(ports.map(({ up }) => +(bandwidthOf(up) / 1e9).toFixed(3))).toEqual([12, 12, 6, 12, 12, 6]);
  expect(ports[0].down[0].latency).toBeCloseTo(50e-6, 8);
  const rates = borders.map(({ devices, bytesPerSecond }) => [
    devices.join(''),
    +(bytesPerSecond / 1e9).toFixed(1),
  ]);
  expect(Object.fromEntries(rates)).toEqual({ '012': 2, 345: 2, '01': 20, 2: 20, 34: 20, 5: 20 });
});

test('one disturbed timing puts no bend in a port, even when there is no time for more rounds', async () => {
  const machine = machineOf(host(gpu(12), gpu(12)));
  let disturbances = 0;
  const timeTransfers = async (transfers) => {
    const seconds = await machine.timeTransfers(transfers);
    return transfers[0].bytes === 2 ** 20 && disturbances++ === 0 ? [5 * seconds[0]] : seconds;
  };
  const [{ up }] = (await probe({ ...machine, timeTransfers }, 0)).ports;
  expect(up.length).toBe(1);
  expect(bandwidthOf(up) / 1e9).toBeCloseTo(12, 3);
});

function withHostCopies(machine, bytesPerSecond) {
  const timeTransfers = async (transfers) =>
    (await machine.timeTransfers(transfers)).map((seconds, index) => {
      const { from, to, bytes } = transfers[index];
      return seconds + (from === null || to === null ? 0 : bytes / bytesPerSecond);
    });
  return { ...machine, timeTransfers };
}

test("the host's slow copies neither hide a switch nor pass for a link", async () => {
  const machine = machineOf(host(hub(24, gpu(24), gpu(24)), hub(24, gpu(24), gpu(24))), 0.05);
  const { shared, borders, host: costs } = await probe(withHostCopies(machine, 10e9));
  expect([Object.keys(byDevices(shared)).sort(), borders]).toEqual([['01', '23'], []]);
  for (const rate of costs.copies) expect(Math.abs(rate / 10e9 - 1)).toBeLessThan(0.15);
});

test('a cost of every halo, which only the fast cards show, is no link', async () => {
  const machine = machineOf(host(gpu(12), hub(3, gpu(12), gpu(12)), gpu(12)));
  expect((await probe(withHostCopies(machine, 30e9))).borders).toEqual([]);
});

test("devices that work in the host's memory are on no link, however they slow each other", async () => {
  const machine = machineOf(host(numa(hub(6, gpu(12), gpu(12))), numa(gpu(12))));
  const devices = machine.devices.map((device) => ({
    ...device,
    capabilities: { ...device.capabilities, usesHostMemory: true },
  }));
  expect(await probe({ ...machine, devices })).toMatchObject({ shared: [], borders: [] });
});

test('slow links get smaller messages, and with no time left each size is timed once', async () => {
  const machine = machineOf(host(gpu(0.05), gpu(0.05)));
  const { ports } = await probe(machine, 0);
  expect(bandwidthOf(ports[1].up) / 1e9).toBeCloseTo(0.05, 4);
  expect(machine.now()).toBeLessThan(0.1);
});

test('real probes go through the link between workers, so they cannot beat a slowed one', async () => {
  const devices = await resolveDevices(probeProgram(1), { devices: ['cpu:wasm', 'soft-gpu'] });
  const machine = await realMachine(devices, { link: { latencySeconds: 0.1, bytesPerSecond: 1e6 } });
  try {
    const bytes = 200_000;
    const transfers = [
      [0, 1],
      [1, 0],
      [0, null],
      [null, 1],
    ].map(([from, to]) => ({ from, to, bytes }));
    const seconds = await machine.timeTransfers(transfers);
    // The answer's time is only estimated, so allow for it.
    expect(Math.min(seconds[0], seconds[1])).toBeGreaterThan(0.15);
    expect(Math.min(...seconds)).toBeGreaterThan(0);
  } finally {
    await machine.endTransfers();
  }
});
