import { once } from 'node:events';
import { connect, createServer, type Socket } from 'node:net';
import { join } from 'node:path';
import { codeOf } from '../../system/errors.js';
import { bytesOf } from '../../volume/field-type.js';
import { type Link, NO_PAYLOAD, type Receiver } from './link.js';
import { Pool, release } from './pool.js';

/**
 * Between processes, over local sockets in a private folder. Each direction has its own connection, made by
 * the receiver, since only that end of a socket can read straight into memory of its choosing.
 * A packet is four doubles (tag, due, to, length) and then its payload.
 */

/** Node refuses a single write of 2 GiB. */
const MAX_CHUNK = 2 ** 28;

function addressOf(folder: string, worker: number): string {
  return process.platform === 'win32' ? join('\\\\?\\pipe', folder, `${worker}`) : join(folder, `${worker}`);
}

/** A peer's death is for the caller to report, who sees the process end and knows why. */
const ignoreError = (): void => undefined;

function linkBySocket(socket: Socket): Link {
  const pool = new Pool();
  return {
    allocate: (bytes) => pool.allocate(bytes),
    send({ tag, due, to = -1, payload }) {
      socket.cork();
      socket.write(bytesOf(Float64Array.of(tag, due, to, payload.length)));
      for (let at = 0; at < payload.length; at += MAX_CHUNK) {
        socket.write(
          payload.subarray(at, at + MAX_CHUNK),
          at + MAX_CHUNK >= payload.length ? () => release(payload) : undefined,
        );
      }
      socket.uncork();
    },
  };
}

/** Starts listening. `links` resolves, by worker, once `peers` workers have called `receiveFrom`. */
export async function serve(
  folder: string,
  worker: number,
  peers: number,
  closed: AbortSignal,
): Promise<{ links: Promise<Map<number, Link>> }> {
  const server = createServer();
  const found = new Map<number, Link>();
  const links = new Promise<Map<number, Link>>((resolve) => {
    server.on('connection', (socket) => {
      socket
        .unref()
        .on('error', ignoreError)
        .once('data', (greeting) => {
          if (found.set(greeting.readUInt32LE(), linkBySocket(socket)).size < peers) return;
          server.close();
          resolve(found);
        });
    });
  });
  await once(
    server.listen({ path: addressOf(folder, worker), backlog: peers + 1, signal: closed }),
    'listening',
  );
  return { links };
}

export async function receiveFrom(
  folder: string,
  peer: number,
  worker: number,
  receiver: Receiver,
): Promise<void> {
  const pool = new Pool();
  const header = new Float64Array(4);
  const headerBytes = bytesOf(header);
  let [target, filled] = [headerBytes, 0];
  const callback = (bytes: number): boolean => {
    filled += bytes;
    if (filled < target.length) return true;
    const [tag, due, to, length] = header;
    const payload = target === headerBytes ? NO_PAYLOAD : target;
    const isWhole = payload.length === length;
    [target, filled] = [isWhole ? headerBytes : pool.allocate(length), 0];
    if (isWhole) receiver.deliver({ tag, due, to, payload, release: () => release(payload) });
    return true;
  };
  const socket = connect({
    path: addressOf(folder, peer),
    onread: { buffer: () => target.subarray(filled, filled + MAX_CHUNK), callback },
  });
  await once(socket, 'connect').catch((error: unknown) =>
    // The peer has died since it began to listen, and the caller is about to stop us.
    codeOf(error) === 'ECONNREFUSED' ? new Promise(() => undefined) : Promise.reject(error as Error),
  );
  socket
    .unref()
    .on('error', ignoreError)
    .write(bytesOf(Uint32Array.of(worker)));
}
