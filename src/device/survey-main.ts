// A process that asks drivers one question and prints the answer. Its arguments are its parent's id, the kind of
// survey, and that survey's own argument as JSON.
import { writeSync } from 'node:fs';
import { messageOf } from '../system/errors.js';
import { dieWithParent } from '../system/orphan.js';
import { STOP_SIGNALS } from '../system/stop-signals.js';
import type { SurveyRequest } from './cards/survey.js';

const surveys: Record<SurveyRequest['kind'], (argument: never) => Promise<unknown>> = {
  opencl: async (source) =>
    (await import('./opencl/api/devices.js')).listClDevices(source).map(({ description }) => description),
  vulkan: async () => (await import('./webgpu/discovery/vulkan.js')).listVulkanDevices(),
  dawn: async (request) => (await import('./webgpu/dawn.js')).listAdapters(request),
};

async function answer(parent: string, kind: string, argument: string): Promise<string> {
  await dieWithParent(Number(parent));
  return JSON.stringify(await surveys[kind as SurveyRequest['kind']](JSON.parse(argument) as never));
}

// A signal to the whole job must not pass for a driver's crash.
for (const signal of STOP_SIGNALS) process.on(signal, () => undefined);

const [parent, kind, argument] = process.argv.slice(2);
void answer(parent, kind, argument)
  .then((json) => new Promise((resolve) => process.stdout.write(`\nanswer ${json}\n`, resolve)))
  .catch((error: unknown) => writeSync(2, `\nError: ${messageOf(error).replaceAll('\n', ' ')}\n`))
  // A driver can hang or crash in an orderly exit.
  .finally(() => process.kill(process.pid, 'SIGKILL'));
