// The two promises. Everything under fixtures/ was made by the released commit a62231e, and must never be remade:
// checkpoints at step 6, the checksums of its own results at step 10, plan files, and a cache with stored tunings.
import { execFile } from 'node:child_process';
import fs from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import * as library from 'halocline';
import * as appModule from '../../apps/app.js';
import { loadApp } from '../../apps/index.js';
import { builtProgram } from '../../src/system/built.js';
import { cacheKey } from '../../src/system/cache.js';
import { hardwareKey } from '../../src/topology/real/hardware.js';
import { scratchFolder } from '../io/scratch.js';
import { oracle } from '../support/oracle.js';
import { expectMatchesOracle } from '../support/random-stencil.js';
import { tilted } from './fixtures/tilted.js';

const fixtures = fileURLToPath(new URL('fixtures', import.meta.url));
const readJson = (...path) => JSON.parse(fs.readFileSync(join(...path), 'utf8'));
const released = readJson(fixtures, 'released.json');
const scratch = scratchFolder();
const folder = scratch('copy');

async function halocline(line) {
  const options = { cwd: folder, env: { ...process.env, XDG_CACHE_HOME: join(folder, 'cache') } };
  return (await promisify(execFile)(process.execPath, [builtProgram('cli'), ...line.split(' ')], options))
    .stdout;
}

beforeAll(async () => {
  fs.cpSync(fixtures, folder, { recursive: true });
  // A stored plan is used only on the hardware that it was tuned on, so sign them over to this machine.
  const plans = join(folder, 'cache/halocline/plans');
  const hardware = await hardwareKey();
  for (const name of fs.readdirSync(plans, { recursive: true }).filter((name) => name.endsWith('.json'))) {
    const { format, value } = readJson(plans, name);
    value.hardware &&= hardware;
    fs.writeFileSync(
      join(plans, name),
      JSON.stringify({ format, checksum: cacheKey(JSON.stringify(value)), value }),
    );
  }
});

describe('programs keep working', () => {
  test('every export is still there', () => {
    expect(Object.keys(library)).toEqual(expect.arrayContaining(released.exports.halocline));
    expect(Object.keys(appModule)).toEqual(expect.arrayContaining(released.exports['halocline/app']));
  });

  test.each(Object.entries(released.flags))('%s has all its flags', async (command, flags) => {
    expect((await halocline(`${command} --help`)).match(/--[\w-]+/g)).toEqual(expect.arrayContaining(flags));
  });

  test.each(Object.entries(released.apps))('%s has all its parameters and inputs', async (name, had) => {
    const { parameters, inputs } = await loadApp(name);
    expect(Object.keys(parameters)).toEqual(expect.arrayContaining(had.parameters));
    expect(Object.keys(inputs)).toEqual(expect.arrayContaining(had.inputs));
  });
});

describe('what users stored still opens', () => {
  test.each(Object.entries(released.runs))(
    'a checkpoint of %s resumes to the same bits',
    async (name, { job, sha256 }) => {
      const dir = `checkpoints/${name}`;
      const result = await halocline(
        `run ${job} --steps 10 --devices cpu:wasm --checkpoint ${dir} --resume --json`,
      );
      expect(JSON.parse(result)).toMatchObject({ resumedFrom: 6, step: 10 });
      expect(readJson(folder, dir, 'checkpoint-0000000010/manifest.json').sha256).toEqual(sha256);
    },
  );

  test.each(['plate', 'heat', 'wave'])('a plan file for %s runs as written', async (name) => {
    const result = await halocline(
      `run ${released.runs[name].job} --steps 3 --plan plans/${name}.json --json`,
    );
    expect(JSON.parse(result).plan).toMatchObject(readJson(fixtures, `plans/${name}.json`).plan);
  });

  test('a plan whose tiles only just fitted its cap runs within that cap', async () => {
    const { plan } = readJson(fixtures, 'plans/tilted.json');
    const made = tilted(library);
    const expected = oracle(made, 5);
    const result = await library.run(made, { steps: 5, plan });
    expect(result.plan).toMatchObject({ memory: plan.memory, haloDepth: plan.haloDepth });
    expectMatchesOracle(
      { fields: { u: made.volume.fields.u.data, tilt: made.volume.fields.tilt.data } },
      expected,
      1e-5,
    );
  });

  test.each(['plate', 'wave', 'short-hyperthermia'])('a run of %s takes the stored tuning', async (name) => {
    const result = await halocline(`run ${released.runs[name].job} --steps 3 --json`);
    expect(JSON.parse(result).plan).toMatchObject(released.tunings[name].plan);
  });

  test.each(['life', 'wave-x79'])('a simulated tuning of %s is not done again', async (name) => {
    // Its lifted memory cap was a fault, and need not last.
    const {
      job,
      plan: { memory, ...plan },
    } = released.tunings[name];
    expect(JSON.parse(await halocline(`tune ${job} --json`))).toMatchObject({ probes: 0, plan });
  });
});
