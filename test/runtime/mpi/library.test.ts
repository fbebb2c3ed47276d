import { run, start, stencil, volume } from 'halocline';
import { scratchFolder } from '../../io/scratch.js';
import { program, reportsOf, withMpi } from './launch.js';

const scratch = scratchFolder();

withMpi('apps on MPI', () => {
  // Heat has a soft-gpu for each rank. HALOCLINE_LARGE=1 runs every app on every number of ranks.
  const all = ['life', 'wave', 'jacobi', 'heat'];
  const some = (...apps) => (process.env.HALOCLINE_LARGE ? all : apps);
  let single;
  beforeAll(async () => void ([single] = await reportsOf(0, [program('apps-main.js'), ...all])));

  test('the cases converge by until, and record a source', () => {
    expect(single.results.jacobi.converged).toBe(true);
    expect(Object.keys(single.results.wave.records)).not.toHaveLength(0);
    expect(single.results.wave.isSilent).toBe(false);
  });

  test.each([
    [1, some('wave')],
    [2, all],
    [3, some('life', 'jacobi')],
    [4, some('wave', 'jacobi')],
  ])('%i ranks all get the bits of a single process for %j', async (count, apps) => {
    const reports = await reportsOf(count, [program('apps-main.js'), ...apps]);
    const everyRank = [...Array(count).keys()];
    expect(reports.map(({ rank }) => rank)).toEqual(everyRank);
    for (const { results, values, ranks } of reports) {
      for (const app of apps) expect([results[app], ranks[app]]).toEqual([single.results[app], everyRank]);
      for (const app of apps)
        for (const name of ['population', 'loudest', 'highest', 'lowest'])
          expect(values[app][name]).toBe(single.values[app][name]);
      if (values.jacobi)
        expect(values.jacobi.sourceSquares / single.values.jacobi.sourceSquares).toBeCloseTo(1, 5);
    }
  });
});

withMpi('a program on three ranks', () => {
  let ranks;
  beforeAll(
    async () => void (ranks = await reportsOf(3, [program('library-main.js')], { cwd: scratch('') })),
  );
  const expectOfAll = (key, expected) =>
    expect(ranks.map((seen) => seen[key])).toEqual(Array(3).fill(expected));

  test('is refused a field that it never allocated, and is not given zeros', () => {
    const refusal = expect.stringMatching(
      /^HaloclineError: Field 'u' was spread over MPI ranks.*before the run/,
    );
    expectOfAll('spread', { step: 2, total: 15, use: refusal, rerun: refusal });
  });

  test("gets the fields that it allocated, from runs at once, a result's plan, and moved cuts that leave rank 0 out", () => {
    expectOfAll('held', [
      [5, 0, 1, 2, 3, 4],
      [3, 4, 5, 6, 0, 1, 2],
    ]);
  });

  test('steps, reads, writes, saves and loads through a session', () => {
    expect(ranks.map(({ session }) => session.rank)).toEqual([0, 1, 2]);
    expectOfAll('session', {
      rank: expect.any(Number),
      written: [7, 6, 5, 4, 9, 8],
      values: { total: 39 },
      saved: [7, 6, 5, 4, 9, 8],
      stale: expect.stringContaining('Call session.save(field, path)'),
      missing: expect.stringContaining('Cannot read missing.npy'),
      loaded: [1, 2, 3, 4, 5, 0],
    });
  });

  test("stops at one step when any rank's signal aborts", () => {
    expectOfAll('abort', { aborted: true, steps: ranks[0].abort.steps });
  });

  test('can catch an error on every rank and carry on', () => {
    expectOfAll('callback', expect.stringContaining('JSON'));
    expectOfAll('tooFewRanks', expect.stringMatching(/plan\.ranks is .* a rank from 0 to 2/));
  });

  test('is given one tuned plan, which runs', () => {
    expect(ranks[0].tuned.probes).toBeGreaterThan(0);
    expect(ranks[0].tuned.plan.ranks).toHaveLength(ranks[0].tuned.plan.devices.length);
    expect(ranks[0].tuned.total / ((29_999 * 30_000) / 2)).toBeCloseTo(1, 5);
    expectOfAll('tuned', ranks[0].tuned);
  });
});

withMpi('the wire', () => {
  async function expectWhole(maxChunk, sizes, largestSend) {
    const received = sizes.map((bytes, index) => ({ index, bytes, isRight: true }));
    const reports = await reportsOf(2, [program('wire-main.js'), `${maxChunk}`, ...sizes.map(String)]);
    expect(reports).toEqual([0, 1].map((rank) => ({ rank, received, largestSend })));
  }

  test('cuts messages into chunks, and keeps their order', () =>
    expectWhole(100_000, [1_000_001, 0, 1, 99_999, 100_000, 100_001, 0], 100_000));

  // It needs 8 GiB of memory.
  (process.env.HALOCLINE_LARGE ? test : test.skip)('carries more than 2 GiB', () =>
    expectWhole(0, [2 ** 31 + 5], 2 ** 30),
  );
});

describe('without MPI', () => {
  const ring = () =>
    stencil(volume({ shape: [4], fields: { u: 'i32' }, boundary: 'periodic' })).apply(({ u }) => ({
      u: u(1),
    }));

  test('a plan for several ranks is refused', async () => {
    const plan = { devices: ['cpu:wasm', 'cpu:wasm'], ranks: [0, 1] };
    await expect(run(ring(), { steps: 1, plan })).rejects.toThrow(/plan\.ranks .* --mpi/);
    await expect(run(ring(), { steps: 1, mpi: 'yes' })).rejects.toThrow(
      "mpi is 'yes', but must be true or false",
    );
  });

  test('a session saves and loads too', async () => {
    const session = await start(ring(), { plan: { devices: 'cpu:wasm' } });
    await session.load('u', scratch('ring.csv', '1,2,3,4'));
    await session.step();
    await session.save('u', scratch('saved/ring.npy'));
    await session.step();
    await session.load('u', scratch('saved/ring.npy'));
    expect([...(await session.read('u')).data]).toEqual([2, 3, 4, 1]);
    await expect(session.save('u', scratch('ring.png'))).rejects.toThrow('only .npy');
    await session.close();
  });
});
