import { DeviceLostError } from '../../device/lost.js';
import { codeOf, HaloclineError, messageOf } from '../../system/errors.js';
import type { Service } from './service.js';

export type Method = keyof Service;
export type Argument<M extends Method> = Parameters<Service[M]>[0];
export type Answer<M extends Method> = Awaited<ReturnType<Service[M]>>;

export interface Request {
  readonly id: number;
  readonly method: Method;
  readonly argument: unknown;
}

/** An error as text, since cloning one loses its name. */
export interface Failure {
  readonly name: string;
  readonly message: string;
  readonly stack?: string;
  /** The system's, such as `ENOSPC`. */
  readonly code?: string;
}

export interface Reply {
  readonly id: number;
  readonly answer?: unknown;
  readonly failure?: Failure;
}

export function failureOf(error: unknown): Failure {
  const { name = 'Error', stack } = (error ?? {}) as Partial<Error>;
  return { name, message: messageOf(error), stack, code: codeOf(error) };
}

export function revive({ name, message, stack, code }: Failure): Error {
  if (name === 'DeviceLostError') return new DeviceLostError(message);
  return name === 'HaloclineError'
    ? Object.assign(new HaloclineError(message), code && { code })
    : Object.assign(new Error(message), { stack });
}
