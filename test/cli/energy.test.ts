import { mkdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { jest } from '@jest/globals';
import { meterEnergy } from '../../src/cli/energy.js';
import { scratchFolder } from '../io/scratch.js';

const scratch = scratchFolder();
const gpu = (name, busAddress) => ({ name, busAddress });
beforeEach(() => void jest.useFakeTimers());
afterEach(() => void jest.useRealTimers());

test("adds up RAPL's packages across a wrap, and the power of the cards in use", async () => {
  const powercap = scratch('powercap');
  const setZone = (zone, name, joules) => {
    mkdirSync(join(powercap, zone), { recursive: true });
    const files = { name, energy_uj: joules * 1e6, max_energy_range_uj: 100e6 };
    for (const [file, content] of Object.entries(files))
      writeFileSync(join(powercap, zone, file), `${content}\n`);
  };
  const setAll = (joules) => {
    setZone('intel-rapl:0', 'package-0', joules % 100);
    setZone('intel-rapl:0:0', 'core', joules % 100);
    setZone('intel-rapl:1', 'package-1', joules / 10);
    setZone('intel-rapl:2', 'psys', joules % 100);
  };
  const watts = [100, 200];
  const controllers = async () => [
    { pciBus: '00000000:2A:00.0', powerDraw: watts.shift() },
    { pciBus: '00000000:2B:00.0', powerDraw: 75 },
    { busAddress: '2c:00.0' },
  ];
  setAll(50);
  const devices = [gpu('gpu:0', '0000:2a:00.0'), gpu('gpu:2', '0000:2c:00.0')];
  const stop = meterEnergy(devices, { powercap, controllers, intervalMs: 5000 });
  for (const joules of [130, 210]) {
    setAll(joules);
    await jest.advanceTimersByTimeAsync(5000);
  }
  expect(stop()).toEqual([
    { name: 'cpu', joules: 160 + 16 },
    { name: 'gpu:0', joules: 150 * 10 },
  ]);
});

test('reports nothing where the machine does not', async () => {
  const powercap = scratch('unreadable');
  mkdirSync(join(powercap, 'intel-rapl:0'), { recursive: true });
  writeFileSync(join(powercap, 'intel-rapl:0', 'name'), 'package-0\n');
  const controllers = () => Promise.reject(new Error('no nvidia-smi'));
  const stop = meterEnergy([gpu('gpu:0', '0000:2a:00.0')], { powercap, controllers, intervalMs: 5000 });
  await jest.advanceTimersByTimeAsync(20_000);
  expect(stop()).toEqual([]);
});
