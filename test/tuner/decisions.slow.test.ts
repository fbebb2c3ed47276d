import { heat, jacobi } from '../../bench/tuning/stencils.js';
import { partitionOf } from '../../src/topology/simulator/simulate.js';
import { cluster } from '../../src/topology/tree/presets.js';
import { gpu, host } from '../topology/machines.js';
import { decide, lengths, noisy } from './decide.js';

describe('memory', () => {
  const tree = host(gpu(12, { memory: 2 ** 26 }), gpu(12, { memory: 2 ** 28 }));
  const caps = [2 ** 26, 2 ** 28].map((bytes) => Math.floor(0.85 * bytes));

  test('caps a tile, and the plan keeps the caps', async () => {
    const found = await decide(noisy(tree), jacobi([5600, 5600]));
    expect([found.devices, found.plan.memory]).toEqual([[0, 1], caps]);
    expect(
      (lengths(found)[found.plan.placement.indexOf(0)] + found.plan.haloDepth) * 5600 * 8,
    ).toBeLessThanOrEqual(caps[0]);
  });

  test('a volume that fits nowhere streams, and the card on the narrow link gets less of it', async () => {
    const small = (rate) => gpu(rate, { memory: 2 ** 26 });
    const { plan, explanation, seconds, usual } = await decide(
      noisy(host(small(0.5), small(0.15))),
      jacobi([8000, 8000]),
    );
    expect(explanation.plan).toMatch(/streamed/);
    const cells = plan.tileSizes.reduce((total, sizes) => total * (Math.max(...sizes) + plan.haloDepth), 1);
    expect(8 * cells).toBeLessThan(caps[0]);
    const [wide, narrow] = [0, 1].map((device) => plan.placement.filter((owner) => owner === device).length);
    expect(wide).toBeGreaterThan(2 * narrow);
    expect(seconds).toBeLessThan(usual.predicted / 1.3);
  });

  test('a volume that its host cannot hold is refused', async () => {
    const machine = noisy(tree);
    const devices = machine.devices.map((device) => ({
      ...device,
      host: { memoryBytes: 2 ** 29, isLocal: true },
    }));
    await expect(decide({ ...machine, devices }, jacobi([8000, 8000]))).rejects.toThrow(
      /No plan fits in memory.*244 MiB for its fields.*has 512 MiB/,
    );
  });
});

test('heavy neighbours stay on one host, so that the network carries one cut', async () => {
  const found = await decide(noisy(cluster(host(gpu(12), gpu(12), gpu(12)), 2, 1e9)), heat([1536, 256, 256]));
  const hosts = partitionOf(found).owners.map((device) => Math.floor(device / 3));
  expect(found.plan.tiles).toEqual([6, 1, 1]);
  expect(['000111', '111000']).toContain(hosts.join(''));
});
