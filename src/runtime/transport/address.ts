import type { MappingName } from '../../system/shared-memory.js';

/** How the workers of one host find each other. It is plain data. */
export interface Address {
  readonly id: string;
  readonly pid: number;
  /** Only if other processes are to reach it. */
  readonly socket?: SocketAddress;
}

export interface SocketAddress {
  readonly where: { readonly path: string } | { readonly host: string; readonly port: number };
  /** Any user of the host could connect, so a caller must know this. */
  readonly secret: string;
  /** Memory on which a peer can try whether it is able to map ours. */
  readonly sample?: MappingName;
}
