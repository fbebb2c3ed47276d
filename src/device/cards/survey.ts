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
}

export type Surveyor = <Answer>(request: SurveyRequest) => Promise<Survey<Answer>>;

/** A driver may take seconds to wake each card of a large server. */
const TIMEOUT_SECONDS = 60;

export async function runSurvey<Answer>({ kind, argument, env }: SurveyRequest): Promise<Survey<Answer>> {
  const { execFile } = await import('node:child_process');
  return new Promise((resolve) => {
    execFile(
      process.execPath,
      [builtProgram('survey'), `${process.pid}`, kind, JSON.stringify(argument ?? {})],
      {
        env: { ...process.env, ...env },
        timeout: 1000 * TIMEOUT_SECONDS,
        killSignal: 'SIGKILL',
        maxBuffer: Infinity,
        windowsHide: true,
      },
      (ending, stdout, stderr) => {
        const json = /^answer (.*)\n/m.exec(stdout)?.[1];
        const said = /^(?:\w*Error|Warning): (.*?)\.?\s*$/m.exec(stderr)?.[1];
        const crash =
          ending?.signal && ending.signal !== 'SIGKILL' ? `a driver crashed with ${ending.signal}` : '';
        const hang = ending?.killed ? `a driver gave no answer in ${TIMEOUT_SECONDS} s` : '';
        resolve({
          answer: json ? (JSON.parse(json) as Answer) : undefined,
          complaint: crash || hang || said || 'it gave no reason',
        });
      },
    );
  });
}
