import type { ExecFileException } from 'node:child_process';
import { builtProgram } from '../../system/built.js';

/** A question for drivers. It is put in a short-lived process, so that their crash or hang harms nobody. */
export interface SurveyRequest {
  /** A key of the table in `survey-main.ts`. */
  readonly kind: 'opencl' | 'vulkan' | 'dawn';
  readonly argument?: unknown;
  /** Added to the process's environment. */
  readonly env?: Readonly<Record<string, string>>;
}

export interface Survey<Answer> {
  /** It is missing if the process failed. */
  readonly answer?: Answer;
  /** The best reason to be had for a failure, or for a device's absence from the answer. */
  readonly complaint: string;
  /** Whether it failed for want of a library, as it will until one is installed. */
  readonly lacksLibrary?: boolean;
}

export type Surveyor = <Answer>(request: SurveyRequest) => Promise<Survey<Answer>>;

/** A driver may take seconds to wake each card of a large server. */
const TIMEOUT_SECONDS = 60;

function reasonFor(ending: ExecFileException | null, stderr: string): string {
  if (ending?.name === 'AbortError') return `a driver gave no answer in ${TIMEOUT_SECONDS} s`;
  // The process always ends by killing itself.
  if (ending?.signal && ending.signal !== 'SIGKILL') return `a driver crashed with ${ending.signal}`;
  return /^(?:\w*Error|Warning): (.*?)\.?\s*$/m.exec(stderr)?.[1] ?? 'it gave no reason';
}

export async function runSurvey<Answer>({ kind, argument, env }: SurveyRequest): Promise<Survey<Answer>> {
  const { execFile } = await import('node:child_process');
  const args = [builtProgram('survey'), `${process.pid}`, kind, JSON.stringify(argument ?? {})];
  const options = {
    env: { ...process.env, ...env },
    // Unlike `timeout`, this does not wait for the end of a process that a driver holds in the kernel.
    signal: AbortSignal.timeout(1000 * TIMEOUT_SECONDS),
    maxBuffer: Infinity,
    windowsHide: true,
  };
  return new Promise((resolve) => {
    const child = execFile(process.execPath, args, options, (ending, stdout, stderr) => {
      child.kill('SIGKILL');
      child.unref();
      const json = /^answer (.*)\n/m.exec(stdout)?.[1];
      const complaint = reasonFor(ending, stderr);
      if (json) resolve({ answer: JSON.parse(json) as Answer, complaint });
      else resolve({ complaint, lacksLibrary: /cannot open shared object|version `GLIBC/.test(complaint) });
    });
  });
}
