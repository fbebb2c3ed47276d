import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { type AddressInfo, createServer, type Socket } from 'node:net';
import { HaloclineError, messageOf } from '../../system/errors.js';
import type { Address, SocketAddress } from './address.js';

/** The first line on a connection, from the end that made it. */
export interface Greeting {
  readonly secret: string;
  readonly from: Address;
  /** Whether that end can map the other's memory. */
  readonly canMap: boolean;
}

const LONGEST_GREETING = 4096;

/** None of these is a file, so `TMPDIR` plays no part, and a killed run leaves nothing behind. */
function whereToListen(): SocketAddress['where'] {
  const name = `halocline-${randomUUID()}`;
  if (process.platform === 'linux') return { path: `\0${name}` };
  if (process.platform === 'win32') return { path: `\\\\?\\pipe\\${name}` };
  return { host: '127.0.0.1', port: 0 };
}

function parseGreeting(line: string): Partial<Greeting> | undefined {
  try {
    return JSON.parse(line) as Partial<Greeting> | undefined;
  } catch {
    return undefined;
  }
}

function awaitGreeting(socket: Socket, secret: string, onGreeting: (greeting: Greeting) => void): void {
  let line = '';
  // A peer's death is for the caller to report, who sees the process end and knows why.
  socket.on('error', () => undefined).unref();
  socket.on('data', (bytes) => {
    line += bytes.toString();
    if (!line.endsWith('\n') && line.length < LONGEST_GREETING) return;
    const greeting = parseGreeting(line);
    if (greeting?.secret === secret) onGreeting(greeting as Greeting);
    else socket.destroy();
  });
}

/** Accepts connections from those who know the secret, for as long as this thread lives. */
export async function listenToProcesses(
  onGreeting: (socket: Socket, greeting: Greeting) => void,
): Promise<SocketAddress> {
  const [where, secret] = [whereToListen(), randomUUID()];
  const server = createServer({ noDelay: true }, (socket) =>
    awaitGreeting(socket, secret, (greeting) => onGreeting(socket, greeting)),
  );
  await once(server.listen({ ...where, exclusive: true }), 'listening').catch((error: unknown) => {
    throw new HaloclineError(
      `Devices in different processes swap halos by a local socket, and none could be opened: ${messageOf(error)}. Allow local sockets, or use one device.`,
    );
  });
  server.unref();
  return {
    secret,
    where: 'port' in where ? { ...where, port: (server.address() as AddressInfo).port } : where,
  };
}
