import { stencil, volume } from '../../src/index.js';
import { assignmentsOf } from '../../src/plan/assignments.js';
import { completePlan } from '../../src/plan/complete.js';
import { checkHosts, hostUsage, volumeBytes } from '../../src/plan/memory.js';
import { compile } from '../../src/stencil/compile.js';
import { bytesInSlots } from '../../src/stencil/program.js';
import { product } from '../../src/volume/box.js';

const MiB = 2 ** 20;
const rules = {
  complete: (_, given) => given,
  tileBytes: (program, _, capacity) => product(capacity) * bytesInSlots(program),
};
const device = (threads, capabilities, memoryBytes = Infinity) => ({
  name: capabilities.costClass,
  threads,
  capabilities,
  rules,
  host: { memoryBytes, isLocal: true },
});
const card = (memoryBytes) => device(1, { costClass: 'gpu', memoryBytes });
const cpu = (threads, sharedTiles, more = {}, hostBytes?) =>
  device(
    threads,
    { costClass: 'cpu', multithreaded: true, usesHostMemory: true, sharedTiles, ...more },
    hostBytes,
  );

const plate = (side) => volume({ shape: [side, side], fields: { u: 'f32' }, boundary: 'edge' });
const smooth = (grid) => stencil(grid).apply(({ u }) => ({ u: u(-1, 0) + u(1, 0) + u(0, -1) + u(0, 1) }));
/** Two buffers of 16 MiB. */
const program = compile(smooth(plate(2048)));
const workersOf = ({ plan }) => assignmentsOf(plan).map(({ tiles, threads }) => [tiles.length, threads]);

describe("a CPU's threads", () => {
  test('share one tile for each NUMA node', () => {
    expect(workersOf(completePlan(program, {}, [cpu(64, 1)]))).toEqual([[1, 64]]);
    expect(workersOf(completePlan(program, {}, [cpu(64, 2)]))).toEqual(Array(2).fill([1, 32]));
  });

  test('have a tile each under a plan of the first release', () => {
    expect(workersOf(completePlan(program, { tiles: [4, 2], threads: [8] }, [cpu(64, 1)]))).toEqual(
      Array(8).fill([1, 1]),
    );
    expect(workersOf(completePlan(program, { tiles: [4, 2], threads: [2] }, [cpu(64, 1)]))).toEqual(
      Array(2).fill([4, 1]),
    );
  });

  test('get even shares of a volume that is too large for one tile', () => {
    const limited = cpu(2, 1, { maxTileBytes: 12 * MiB });
    expect(workersOf(completePlan(program, {}, [limited]))).toEqual(Array(2).fill([2, 1]));
  });
});

test('a card streams two tiles at a time, or one if the given tiles allow no more', () => {
  const { plan, held } = completePlan(program, {}, [card(16 * MiB)]);
  const cells = product(
    plan.tileSizes.map((sizes) => Math.max(...sizes) + (sizes.length > 1 ? plan.haloDepth : 0)),
  );
  expect(held).toEqual(['two at a time']);
  expect(2 * 8 * cells).toBeLessThanOrEqual(plan.memory[0]);
  expect(completePlan(program, { tiles: [3, 1] }, [card(16 * MiB)]).held).toEqual(['one at a time']);
});

describe("a solver's other grids", () => {
  // A small outer volume, and 32 MiB of buffers on the other.
  const [outer, inner] = [plate(16), plate(2048)];
  const solver = compile(smooth(outer).repeat(smooth(inner), { steps: 100 }));
  const on = (chosen, given = {}) => ({
    program: solver,
    devices: [chosen],
    ...completePlan(solver, given, [chosen]),
  });

  test('count on the host', () => {
    expect(volumeBytes(solver)).toBe(4 * (16 ** 2 + 2048 ** 2));
    expect(hostUsage(on(cpu(1, 1)))[0].bytes).toBe(8 * (16 ** 2 + 2048 ** 2));
    expect(() => checkHosts(on(cpu(1, 1, {}, 40 * MiB)), volumeBytes(solver))).toThrow(/needs 48.0 MiB/);
  });

  test("count against a card's cap", () => {
    expect(on(card(64 * MiB)).held).toEqual(['resident']);
    expect(on(card(16 * MiB)).held).not.toEqual(['resident']);
    expect(() => on(card(16 * MiB), { tiles: [1, 1] })).toThrow(/takes 32.0 MiB/);
  });
});
