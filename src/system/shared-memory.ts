/**
 * Memory that two processes share, on Linux. It is an anonymous file that the second process opens through `/proc`,
 * so the size of `/dev/shm` does not limit it, and nothing is left behind however the processes end.
 */
import { randomInt } from 'node:crypto';
import { closeSync, openSync, readlinkSync } from 'node:fs';
import { codeOf } from './errors.js';

/** What another process needs in order to map the same memory. */
export interface MappingName {
  readonly pid: number;
  readonly fd: number;
  readonly id: number;
  readonly bytes: number;
}

const [MFD_CLOEXEC, PROT_READ_WRITE, MAP_SHARED, MAP_FAILED] = [1, 3, 1, -1];
/** One call fills the page tables, where the first halo would take a fault for every page. */
const MAP_POPULATE = 0x8000;

async function bindLibc() {
  const { default: koffi } = await import('koffi');
  const libc = koffi.load(null);
  return {
    view: koffi.view,
    createFile: libc.func('int memfd_create(const char *, uint)'),
    allocate: libc.func('int posix_fallocate(int, long, long)'),
    map: libc.func('intptr_t mmap(void *, size_t, int, int, int, long)'),
    unmap: libc.func('int munmap(intptr_t, size_t)'),
    close: libc.func('int close(int)'),
  };
}

type Libc = Awaited<ReturnType<typeof bindLibc>>;

const mappings = new WeakMap<ArrayBufferLike, Mapping>();

/** Shared memory in this process. Touching it once it is unmapped would crash, so its users are counted. */
export class Mapping {
  private users = 1;
  private readonly cleanUps: (() => void)[];

  constructor(
    readonly buffer: ArrayBuffer,
    readonly name: MappingName,
    unmap: () => void,
    /** Until this is called, other processes can map it by its name. */
    public closeName: () => void = () => undefined,
  ) {
    this.cleanUps = [() => this.closeName(), unmap];
    mappings.set(buffer, this);
  }

  static of(buffer: ArrayBufferLike): Mapping | undefined {
    return mappings.get(buffer);
  }

  retain(): void {
    this.users++;
  }

  release(): void {
    if (--this.users === 0) for (const cleanUp of this.cleanUps) cleanUp();
  }

  /** For a driver that has pinned the memory. */
  beforeUnmapping(cleanUp: () => void): void {
    this.cleanUps.unshift(cleanUp);
  }
}

export class SharedMemory {
  private constructor(private readonly libc: Libc) {}

  /** Nothing on a system that has none. */
  static async load(): Promise<SharedMemory | undefined> {
    if (process.platform !== 'linux') return undefined;
    return bindLibc().then(
      (libc) => new SharedMemory(libc),
      () => undefined,
    );
  }

  /** Zeros that start on a page, or nothing if the system refuses. */
  create(bytes: number): Mapping | undefined {
    const { libc } = this;
    const id = randomInt(2 ** 48 - 1);
    const fd: number = libc.createFile(`halocline-${id}`, MFD_CLOEXEC);
    if (fd < 0) return undefined;
    let isOpen = true;
    const close = (): void => {
      if (isOpen) libc.close(fd);
      isOpen = false;
    };
    // Taking the pages now turns a shortage into a refusal. Later it would be a SIGBUS.
    const mapping =
      libc.allocate(fd, 0, bytes) === 0
        ? this.map(fd, { pid: process.pid, fd, id, bytes }, close)
        : undefined;
    if (!mapping) close();
    return mapping;
  }

  /** A page on which other processes can try `open`. One serves for this thread's life. */
  createSample(): MappingName | undefined {
    return this.create(4096)?.name;
  }

  /** Another process's memory, or nothing if it is gone or the system keeps it from us. */
  open(name: MappingName): Mapping | undefined {
    let fd;
    try {
      const path = `/proc/${name.pid}/fd/${name.fd}`;
      // The owner may have closed it, and given the number to another file.
      const isNamed = (link: string): boolean =>
        readlinkSync(link).startsWith(`/memfd:halocline-${name.id} `);
      if (!isNamed(path)) return undefined;
      fd = openSync(path, 'r+');
      if (!isNamed(`/proc/self/fd/${fd}`)) return undefined;
      const mapping = this.map(fd, name);
      if (!mapping) throw new Error(`There is no room to map ${name.bytes} bytes of shared memory.`);
      return mapping;
    } catch (error) {
      if (['ENOENT', 'ESRCH', 'EACCES', 'EPERM'].includes(codeOf(error) ?? '')) return undefined;
      throw error;
    } finally {
      if (fd !== undefined) closeSync(fd);
    }
  }

  private map(fd: number, name: MappingName, closeName?: () => void): Mapping | undefined {
    const { libc } = this;
    const address: number | bigint = libc.map(
      null,
      name.bytes,
      PROT_READ_WRITE,
      MAP_SHARED | MAP_POPULATE,
      fd,
      0,
    );
    if (Number(address) === MAP_FAILED) return undefined;
    const unmap = (): void => void libc.unmap(address, name.bytes);
    return new Mapping(libc.view(BigInt(address), name.bytes), name, unmap, closeName);
  }
}
