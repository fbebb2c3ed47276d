import { readFileSync } from 'node:fs';
import { readHwloc } from '../../scripts/rig/hwloc.js';
import { presetNames, presetXml } from '../../scripts/rig/presets.js';
import { runNode, withDrivers } from '../support/drivers.js';

const pathsOf = (xml) =>
  readHwloc(xml).cards.map(({ links }) =>
    links.map(({ kind, speed }) => `${kind} ${speed / 1e9 || ''}`.trim()),
  );

test('a run of bridges is one link, and cards share the links above them', () => {
  const { cards } = readHwloc(presetXml('p67-nf200'));
  expect(pathsOf(presetXml('p67-nf200'))).toEqual(Array(4).fill(['switch 8', 'switch 8', 'card 8']));
  expect([0, 1, 2].map((depth) => new Set(cards.map(({ links }) => links[depth])).size)).toEqual([1, 2, 4]);
  expect(presetNames.map((name) => readHwloc(presetXml(name)).cards.length)).toEqual([
    4, 4, 4, 4, 4, 4, 4, 8, 3,
  ]);
});

test("a real export gives names, memory and the far socket, and leaves out the server's console", () => {
  const xml = readFileSync('test/topology/fixtures/server.xml', 'utf8');
  expect(readHwloc(xml).cards[0]).toMatchObject({
    name: 'Tesla K80',
    memory: 12 * 2 ** 30,
    busAddress: '0000:03:00.0',
  });
  const behindSwitch = ['switch 7.876923', 'card 15.753846'];
  expect(pathsOf(xml)).toEqual([behindSwitch, behindSwitch, ['socket', 'card 15.753846']]);
});

test.each([
  [['nowhere', '--', 'true'], /neither a file nor one of x79/],
  [['package.json', '--', 'true'], /shows no GPU/],
  [['x79'], /command after --/],
])('%j is refused', async (args, message) => {
  expect(await runNode(['scripts/rig.js', ...args], {})).toMatchObject({
    code: 2,
    stderr: expect.stringMatching(message),
  });
});

// The spans are on the emulated clock, so they do not depend on this machine's load.
withDrivers('on the machine `small`', () => {
  const [MIB, SLOWDOWN] = [2 ** 20, 250];
  const [narrow, wide] = [2e9, 8e9].map((speed) => (0.8 * speed) / SLOWDOWN);
  const [latency, pause] = [8e-6 * SLOWDOWN, 2.5e-6 * SLOWDOWN];
  const scenes = {
    behindSwitch: ['read', 0],
    direct: ['read', 2],
    pageable: ['pageable', 2],
    duplexSwitch: ['duplex', 0],
    duplexLink: ['duplex', 2],
    sharing: ['together', 0, 1],
    apart: ['together', 0, 2],
    kernels: ['smooth', 0, MIB / 4 - 1, 1001],
    throttled: ['smooth', 1, 1001, 1001],
    result: ['result', 2],
  };
  let seen;
  const seconds = (scene) => seen[scene].map(([start, end]) => end - start);
  const near = (...values) => values.map((value) => expect.closeTo(value, 6));

  beforeAll(async () => {
    const command = [process.execPath, 'test/rig/commands-main.js', JSON.stringify(Object.values(scenes))];
    const { stdout } = await runNode(
      ['scripts/rig.js', '--jitter', '0', '--throttle', '1:0.0001', 'small', '--', ...command],
      {},
    );
    seen = Object.fromEntries(
      JSON.parse(stdout).map((answer, index) => [Object.keys(scenes)[index], answer]),
    );
  });

  /** Two transfers each move at `alone`, and at `together` for as long as both are under way. */
  function expectShared(scene, alone, together) {
    const [[first, firstEnd], [second, secondEnd]] = seen[scene];
    const both = Math.max(0, Math.min(firstEnd, secondEnd) - Math.max(first, second) - latency);
    const moved = seconds(scene).map((taken) => (both * together + (taken - latency - both) * alone) / MIB);
    expect(moved).toEqual(near(1, 1));
  }

  test('kernels give real results', () => expect(seen.result).toEqual([0 + 1 + 4, 1 + 4 + 9, 4 + 9 + 16]));

  test('a transfer moves at the speed of its slowest link, and slower from pageable memory', () => {
    expect(seconds('behindSwitch')).toEqual(near(latency + MIB / narrow));
    expect(seconds('direct')).toEqual(near(latency + MIB / wide));
    expect(seconds('pageable')).toEqual(near(latency + MIB / (0.45 * wide)));
  });

  test('cards behind a switch share its link, and its two directions share a limit', () => {
    expectShared('sharing', narrow, narrow / 2);
    expectShared('duplexSwitch', narrow, 0.75 * narrow);
    expectShared('duplexLink', wide, wide);
    expect(seconds('apart')).toEqual(near(latency + MIB / narrow, latency + MIB / wide));
  });

  test('a kernel takes the time of the cells that it computes, and longer once its card throttles', () => {
    // A load and a store in memory, and four accesses of the cache.
    const secondsFor = (cells, rate = 130e9) => pause + (cells * (8 + 16 / 16) * SLOWDOWN) / rate;
    expect(seconds('kernels')).toEqual(near(secondsFor(MIB / 4 - 2), secondsFor(1000)));
    expect(seconds('throttled')).toEqual(near(secondsFor(1000), secondsFor(1000, 0.6 * 130e9)));
  });
});
