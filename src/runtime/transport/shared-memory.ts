import type { MessagePort } from 'node:worker_threads';
import type { Link, Packet, Receiver } from './link.js';
import { Pool, release } from './pool.js';

/** Between two threads. The receiver unpacks the very memory that the sender packed. */
export function linkByPort(port: MessagePort, receiver: Receiver): Link {
  const pool = new Pool();
  port.on('message', (packet: Packet) =>
    receiver.deliver({ ...packet, release: () => release(packet.payload) }),
  );
  return { allocate: (bytes) => pool.allocate(bytes), send: (packet) => port.postMessage(packet) };
}

/** Between tiles of one worker. */
export function linkToSelf(receiver: Receiver): Link {
  const pool = new Pool();
  return {
    allocate: (bytes) => pool.allocate(bytes),
    send: (packet) => receiver.deliver({ ...packet, release: () => release(packet.payload) }),
  };
}
