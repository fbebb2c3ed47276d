import { fork } from 'node:child_process';
import { existsSync, mkdtempSync, readFileSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { devicesNamed } from '../../../src/device/names.js';
import { compile } from '../../../src/stencil/compile.js';
import { injectedAmounts, interpolateRecords } from '../../../src/stencil/points.js';

export const OCLGRIND = '/usr/lib/oclgrind/liboclgrind-rt-icd.so';

/** The software drivers that tests run on. Oclgrind checks every access to memory, and looks for races. */
export const drivers = {
  WebGPU: { name: 'soft-gpu', f64: false, isInstalled: true },
  PoCL: { name: 'soft-gpu:opencl', f64: true, isInstalled: existsSync('/etc/OpenCL/vendors/pocl.icd') },
  Oclgrind: { name: 'soft-gpu:opencl', f64: true, isInstalled: existsSync(OCLGRIND) },
};

/** A driver that is missing is skipped, except in CI. */
export function describeOn(driver, title, body) {
  (drivers[driver].isInstalled || process.env.CI ? describe : describe.skip)(`${title} on ${driver}`, body);
}

/** Gives a block of tests a function that runs a job in driver-main.js. Any complaint from Oclgrind fails the job. */
export function useDriver(driver) {
  let child, folder;
  let stderr = '';
  beforeAll(async () => {
    folder = mkdtempSync(join(tmpdir(), 'halocline-driver-'));
    const grinding = { OCLGRIND_DATA_RACES: '1', OCLGRIND_LOG: join(folder, 'log') };
    const { name } = drivers[driver];
    const [device] =
      driver === 'Oclgrind'
        ? [{ backend: 'opencl', adapter: { library: OCLGRIND, variables: {}, ordinal: 0 } }]
        : await devicesNamed(name, { f64: false });
    child = fork(
      fileURLToPath(new URL('driver-main.js', import.meta.url)),
      [device.backend, JSON.stringify({ ...device.adapter, name })],
      {
        env: { ...process.env, ...device.env, ...grinding },
        execArgv: [],
        serialization: 'advanced',
        stdio: ['ignore', 'inherit', 'pipe', 'ipc'],
      },
    );
    child.stderr.on('data', (text) => (stderr += text));
  });
  afterAll(() => {
    child?.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });

  return (job) =>
    new Promise((resolve, reject) => {
      const died = (code, signal) => reject(new Error(`The driver ended with ${code ?? signal}: ${stderr}`));
      child.once('exit', died);
      child.once('message', (reply) => {
        child.off('exit', died);
        const complaints = existsSync(join(folder, 'log')) && readFileSync(join(folder, 'log'), 'utf8');
        if (complaints) reject(new Error(`Oclgrind found: ${complaints.slice(0, 2000)}`));
        else if (reply.error) reject(Object.assign(new Error(), reply.error));
        else resolve(reply);
      });
      child.send(job);
    });
}

/** Like `useDriver`, for stencils. Results are by name, as the oracle's are, and the volume is left as it was. */
export function useStencilDriver(driver) {
  const drive = useDriver(driver);
  return async (stencil, steps, job = {}) => {
    const program = compile(stencil);
    const { fields, step: firstStep } = stencil.volume;
    const own = program.fields.filter(({ derived }) => !derived);
    const reply = await drive({
      program,
      fields: own.map(({ name }) => fields[name].data),
      params: program.params.map((name) => stencil.params[name]),
      amounts: injectedAmounts(stencil, firstStep, steps),
      ...{ firstStep, steps, ...job },
    });
    const named = (owners, list) => Object.fromEntries(owners.map(({ name }, index) => [name, list[index]]));
    return {
      ...reply,
      fields: named(own, reply.fields),
      values: named(program.reductions, reply.values),
      records: interpolateRecords(stencil, reply.records, steps),
    };
  };
}

/** A program of one pass that runs at every step, for what no operator compiles to. */
export function programOf(shape, slots, pass, rest = {}) {
  return {
    shape,
    wraps: shape.map(() => false),
    fields: slots.map((type, field) => ({ name: `f${field}`, type })),
    slots,
    ...{ params: [], extraParams: [], reductions: [], injected: [], recorded: [] },
    ...{ sides: [], tables: [], smallFields: [], smallInit: [] },
    passes: [
      { kind: 'kernel', precision: 'f32', stores: [], folds: [], renames: [...slots.keys()], ...pass },
    ],
    sequences: { init: [], derive: [], step: [0], lastStep: [0], lastStepAndReduce: [0], reduce: [] },
    ...rest,
  };
}
