import koffi from 'koffi';
import { cacheKey, readCached, writeCached } from '../../../system/cache.js';
import type { ClDevice } from './devices.js';
import { cString, type Handle, numberOf, query, sizes, textOf } from './functions.js';
import type { ClStatus } from './status.js';

const CL_BUILD_PROGRAM_FAILURE = -11;
const CL_PROGRAM_BINARY_SIZES = 0x1165;
const CL_PROGRAM_BINARIES = 0x1166;
const CL_PROGRAM_BUILD_LOG = 0x1183;

const MAX_LOG_LENGTH = 2000;

/** An array of one pointer, as the functions that take several sources or binaries want. */
const pointerTo = (bytes: Uint8Array): BigUint64Array => BigUint64Array.of(koffi.address(bytes));

/** Builds programs for one context, and keeps their binaries in the user's cache. */
export class ClBuilder {
  constructor(
    private readonly device: ClDevice,
    private readonly context: Handle,
    private readonly status: ClStatus,
  ) {}

  build(source: string, options: string): Handle {
    const { model, driver, software } = this.device.description;
    // PoCL has a cache of its own, and asking it for a binary compiles every kernel once more.
    if (software) return this.fromSource(source, options);
    const key = cacheKey(source, options, model, driver);
    const stored = readCached('opencl', key);
    const loaded = stored && this.fromBinary(stored, options);
    if (loaded) return loaded;
    const program = this.fromSource(source, options);
    const binary = this.binaryOf(program);
    if (binary) writeCached('opencl', key, binary);
    return program;
  }

  private get cl() {
    return this.device.platform.cl;
  }

  private compile(program: Handle, options: string): number {
    return this.cl.clBuildProgram(
      program,
      1,
      BigUint64Array.of(this.device.handle),
      cString(options),
      null,
      null,
    );
  }

  private fromSource(source: string, options: string): Handle {
    const text = cString(source);
    const program = this.status.create('clCreateProgramWithSource', (status) =>
      this.cl.clCreateProgramWithSource(this.context, 1, pointerTo(text), sizes([text.length - 1]), status),
    );
    const status = this.compile(program, options);
    if (status === CL_BUILD_PROGRAM_FAILURE) {
      const log = query((...room) =>
        this.cl.clGetProgramBuildInfo(program, this.device.handle, CL_PROGRAM_BUILD_LOG, ...room),
      );
      this.cl.clReleaseProgram(program);
      const { driver } = this.device.description;
      throw new Error(`${driver} could not compile a kernel: ${textOf(log).slice(0, MAX_LOG_LENGTH)}`);
    }
    this.status.check(status, 'clBuildProgram');
    return program;
  }

  /** It gives nothing if the driver no longer accepts the binary. */
  private fromBinary(binary: Uint8Array, options: string): Handle | undefined {
    const devices = BigUint64Array.of(this.device.handle);
    const binaries = [sizes([binary.length]), pointerTo(binary)] as const;
    const program = this.cl.clCreateProgramWithBinary(this.context, 1, devices, ...binaries, null, null);
    if (!program) return undefined;
    if (this.compile(program, options) === 0) return program;
    this.cl.clReleaseProgram(program);
    return undefined;
  }

  private binaryOf(program: Handle): Uint8Array | undefined {
    const size = numberOf(
      query((...room) => this.cl.clGetProgramInfo(program, CL_PROGRAM_BINARY_SIZES, ...room)),
    );
    if (!size) return undefined;
    const binary = Buffer.alloc(size);
    const pointers = pointerTo(binary);
    const status = this.cl.clGetProgramInfo(
      program,
      CL_PROGRAM_BINARIES,
      pointers.byteLength,
      pointers,
      null,
    );
    return status === 0 ? binary : undefined;
  }
}
