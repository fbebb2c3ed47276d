import { tryOnRig } from '../../bench/tuning/rig.js';
import { withDrivers } from '../support/drivers.js';

withDrivers('on three emulated cards, two of them behind a narrow switch', () => {
  // No time is asserted, and the cards are so slow that a busy host is little beside them.
  test('topology finds the switch, and a run takes the tuned plan and gives the bits of one card', async () => {
    const settings = { shape: [32, 32, 32], budget: 10, topologyRuns: 1, sweepSeconds: 0 };
    expect(await tryOnRig('small', settings, ['--slowdown', '1500'])).toMatchObject({
      topologies: ['01'],
      usesStoredPlan: true,
      sameBits: true,
    });
  });
});
