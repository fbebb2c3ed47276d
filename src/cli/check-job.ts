import { createRequire } from 'node:module';
import { release, type } from 'node:os';
import type { DeviceInfo } from '../device/backend.js';
import { VISIBILITY_VARIABLES } from '../device/cards/visibility.js';
import {
  checkDevice,
  checklistFor,
  checkPair,
  type DeviceVerdict,
  type Verdict,
} from '../runtime/check/check.js';
import { formatBytes } from '../system/format.js';
import { formatNumber, formatTable } from './format.js';
import { print, printError, printJson } from './output.js';

const gigabytes = (rate?: number): string =>
  rate === undefined ? '' : `${formatNumber(rate / 1e9, 3)} GB/s`;
const answerOf = ({ right }: Verdict): string => (right ? 'right' : 'WRONG');

function describeSystem() {
  const { version } = createRequire(import.meta.url)('halocline/package.json') as { version: string };
  const variables = VISIBILITY_VARIABLES.filter((name) => name in process.env).map(
    (name) => `${name}=${process.env[name]}`,
  );
  return {
    halocline: version,
    node: process.version,
    os: `${type()} ${release()} ${process.arch}`,
    variables,
  };
}

function describeDevice({ name, backend, model, driver, busAddress, capabilities }: DeviceInfo) {
  const { memoryBytes, f64, software } = capabilities;
  return { name, backend, model, driver, busAddress, memoryBytes, f64, software };
}

interface Report {
  readonly system: ReturnType<typeof describeSystem>;
  readonly devices: (ReturnType<typeof describeDevice> & DeviceVerdict)[];
  readonly pairs: (Verdict & { devices: string[]; swapRate?: number })[];
  readonly notes: readonly string[];
}

function formatReport({ system, devices, pairs, notes }: Report): string {
  const heading = [
    `halocline ${system.halocline}`,
    `Node ${system.node}`,
    system.os,
    ...system.variables,
  ].join(', ');
  const models = devices.map(({ name, backend, model, memoryBytes, busAddress, driver, software }) => [
    name,
    backend,
    [model, software && 'software, not a GPU', memoryBytes && formatBytes(memoryBytes), busAddress, driver]
      .filter(Boolean)
      .join(', '),
  ]);
  const deviceRows = devices.map(({ name, side, bandwidth, bandwidthShare, ...verdict }) => [
    name,
    answerOf(verdict),
    gigabytes(bandwidth),
    bandwidthShare === undefined ? '' : `${Math.round(100 * bandwidthShare)}% of it, at ${side}³`,
  ]);
  const pairRows = pairs.map((pair) => [pair.devices.join(' + '), answerOf(pair), gigabytes(pair.swapRate)]);
  const faults = [...devices, ...pairs.map((pair) => ({ ...pair, name: pair.devices.join(' + ') }))]
    .filter(({ fault }) => fault)
    .map(({ name, fault }) => `${name}: ${fault}`);
  return [
    heading,
    formatTable(models),
    formatTable([['device', 'answers', 'memory bandwidth', 'a stencil reaches'], ...deviceRows]),
    ...(pairs.length > 0 ? [formatTable([['pair', 'answers', 'swap rate, each way'], ...pairRows])] : []),
    ...notes,
    faults.join('\n') || 'Every answer is right.',
  ].join('\n\n');
}

/** One at a time, so that no measurement disturbs another. */
export async function checkMachine(names: readonly string[] | undefined, json: boolean): Promise<void> {
  const checklist = await checklistFor(names);
  const report: Report = { system: describeSystem(), devices: [], pairs: [], notes: checklist.notes };
  const announce = (subject: string) => process.stderr.isTTY && printError(`checking ${subject}\n`);
  for (const device of checklist.devices) {
    announce(device.name);
    report.devices.push({ ...describeDevice(device), ...(await checkDevice(device)) });
  }
  for (const pair of checklist.pairs) {
    const devices = pair.map(({ name }) => name);
    announce(devices.join(' + '));
    report.pairs.push({ devices, ...(await checkPair(pair)) });
  }
  const right = [...report.devices, ...report.pairs].every((verdict) => verdict.right);
  if (json) printJson({ right, ...report });
  else print(formatReport(report));
  if (!right) process.exitCode = 1;
}
