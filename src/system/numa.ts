/** Keeps work and its memory on one NUMA node. All of it is for speed, so on other systems than Linux it does nothing. */
import { readdirSync, readFileSync } from 'node:fs';
import { availableParallelism } from 'node:os';
import { join } from 'node:path';

export interface NumaNode {
  readonly id: number;
  /** Those of its cores that the job was given. */
  readonly cores: readonly number[];
}

const [MPOL_DEFAULT, MPOL_PREFERRED] = [0, 1];
/** The C library has no function for it. */
const SET_MEMPOLICY: Partial<Record<string, number>> = { x64: 238, arm64: 237, ppc64: 261 };

function readOrNothing<T>(read: () => T): T | undefined {
  try {
    return read();
  } catch {
    return undefined;
  }
}

/** Linux's way to write a set of cores: `0-3,8`. */
export function parseCoreList(list: string): number[] {
  return (list.match(/\d+(-\d+)?/g) ?? []).flatMap((range) => {
    const [first, last = first] = range.split('-').map(Number);
    return Array.from({ length: last - first + 1 }, (_, more) => first + more);
  });
}

let given: readonly number[] | undefined;

/** The cores that this process could run on before it was pinned here. */
export function jobCores(): readonly number[] {
  const status = () => readOrNothing(() => readFileSync('/proc/self/status', 'utf8')) ?? '';
  return (given ??= parseCoreList(
    /^Cpus_allowed_list:\s*(\S+)/m.exec(status())?.[1] ?? `0-${availableParallelism() - 1}`,
  ));
}

function allNodes(sys: string): NumaNode[] {
  const folder = join(sys, 'devices/system/node');
  const names = readOrNothing(() => readdirSync(folder))?.filter((name) => /^node\d+$/.test(name)) ?? [];
  const nodes = names.map((name) => {
    const list = readOrNothing(() => readFileSync(join(folder, name, 'cpulist'), 'utf8')) ?? '';
    return {
      id: Number(name.slice(4)),
      cores: parseCoreList(list).filter((core) => jobCores().includes(core)),
    };
  });
  return nodes.sort((a, b) => a.id - b.id);
}

/** The nodes on which the job has cores. There are none where the system does not say. */
export function numaNodes(sys = '/sys'): NumaNode[] {
  return allNodes(sys).filter(({ cores }) => cores.length > 0);
}

/** The node that a card hangs from, if the machine has several. */
export function nodeOfCard(busAddress: string | undefined, sys = '/sys'): NumaNode | undefined {
  const nodes = allNodes(sys);
  if (!busAddress || nodes.length < 2) return undefined;
  const id = readOrNothing(() => readFileSync(join(sys, 'bus/pci/devices', busAddress, 'numa_node'), 'utf8'));
  return nodes.find((node) => `${node.id}` === id?.trim());
}

function maskOf(bits: readonly number[]): BigUint64Array {
  const mask = new BigUint64Array(1 + (Math.max(...bits) >> 6));
  for (const bit of bits) mask[bit >> 6] |= 1n << BigInt(bit & 63);
  return mask;
}

async function bindLibc() {
  const libc = (await import('koffi')).default.load(null);
  return {
    setAffinity: libc.func('int sched_setaffinity(int, size_t, const void *)'),
    syscall: libc.func('long syscall(long, long, const void *, long)'),
  };
}

let libc: ReturnType<typeof bindLibc> | undefined;
let isPinned = false;
let hasPreference = false;

/**
 * Moves the calling thread, or every thread of its process, to a node's cores. Threads that they start stay there too,
 * and so does the memory that they touch first. Without a node, it undoes that, as a worker that is reused needs.
 */
export async function pinTo(node: NumaNode | undefined, scope: 'thread' | 'process'): Promise<void> {
  if (process.platform !== 'linux' || (!node && !isPinned)) return;
  const { setAffinity, syscall } = await (libc ??= bindLibc());
  const cores = maskOf(node?.cores.length ? node.cores : jobCores());
  const threads = scope === 'process' ? readOrNothing(() => readdirSync('/proc/self/task')) : undefined;
  for (const thread of threads ?? ['0']) setAffinity(Number(thread), cores.byteLength, cores);
  isPinned = node !== undefined;

  // A job may have no core on its card's node. The memory that the card copies to can still be there.
  const prefers = node?.cores.length === 0;
  const call = SET_MEMPOLICY[process.arch];
  if (!call || !(prefers || hasPreference)) return;
  const nodes = prefers ? maskOf([node.id]) : null;
  const mode = prefers ? MPOL_PREFERRED : MPOL_DEFAULT;
  syscall(call, mode, nodes, nodes ? 64 * nodes.length + 1 : 0);
  hasPreference = prefers;
}
