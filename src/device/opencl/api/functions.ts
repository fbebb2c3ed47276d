import koffi from 'koffi';

/** An OpenCL object, or any other address. */
export type Handle = bigint;

type Pointer = Handle | ArrayBufferView | null;
type Arguments<Signature> = Signature extends `${infer First}${infer Rest}`
  ? [First extends 'p' ? Pointer : number, ...Arguments<Rest>]
  : [];

/** The C type for each letter of a signature. Bit fields have 64 bits. */
const TYPES = { p: 'void *', i: 'int32_t', u: 'uint32_t', z: 'size_t', b: 'uint64_t' } as const;

/**
 * The functions of OpenCL 1.2 that are used, which every vendor's driver has. Each has its index in a driver's
 * dispatch table (`cl_icd.h`), the type of its result, and those of its arguments.
 */
const FUNCTIONS = {
  clGetPlatformInfo: [1, 'i', 'puzpp'],
  clGetDeviceIDs: [2, 'i', 'pbupp'],
  clGetDeviceInfo: [3, 'i', 'puzpp'],
  clCreateContext: [4, 'p', 'pupppp'],
  clReleaseContext: [7, 'i', 'p'],
  clCreateCommandQueue: [9, 'p', 'ppbp'],
  clReleaseCommandQueue: [11, 'i', 'p'],
  clCreateBuffer: [14, 'p', 'pbzpp'],
  clReleaseMemObject: [18, 'i', 'p'],
  clCreateProgramWithSource: [26, 'p', 'puppp'],
  clCreateProgramWithBinary: [27, 'p', 'puppppp'],
  clReleaseProgram: [29, 'i', 'p'],
  clBuildProgram: [30, 'i', 'pupppp'],
  clGetProgramInfo: [32, 'i', 'puzpp'],
  clGetProgramBuildInfo: [33, 'i', 'ppuzpp'],
  clCreateKernel: [34, 'p', 'ppp'],
  clReleaseKernel: [37, 'i', 'p'],
  clSetKernelArg: [38, 'i', 'puzp'],
  clWaitForEvents: [41, 'i', 'up'],
  clGetEventInfo: [42, 'i', 'puzpp'],
  clReleaseEvent: [44, 'i', 'p'],
  clGetEventProfilingInfo: [45, 'i', 'puzpp'],
  clFlush: [46, 'i', 'p'],
  clEnqueueReadBuffer: [48, 'i', 'ppuzzpupp'],
  clEnqueueWriteBuffer: [49, 'i', 'ppuzzpupp'],
  clEnqueueMapBuffer: [56, 'p', 'ppubzzuppp'],
  clEnqueueUnmapMemObject: [58, 'i', 'pppupp'],
  clEnqueueNDRangeKernel: [59, 'i', 'ppupppupp'],
  clEnqueueReadBufferRect: [86, 'i', 'ppupppzzzzpupp'],
  clEnqueueWriteBufferRect: [87, 'i', 'ppupppzzzzpupp'],
  clEnqueueFillBuffer: [102, 'i', 'pppzzzupp'],
  clEnqueueMarkerWithWaitList: [105, 'i', 'pupp'],
} as const;

type Name = keyof typeof FUNCTIONS;
type Native<Given extends unknown[], Result> = ((...given: Given) => Result) & {
  /** The same call on another thread. */
  async(...given: [...Given, (error: unknown, result: Result) => void]): void;
};

export type ClFunctions = {
  readonly [Each in Name]: Native<
    Arguments<(typeof FUNCTIONS)[Each][2]>,
    (typeof FUNCTIONS)[Each][1] extends 'p' ? Handle : number
  >;
};

export interface ClPlatform {
  readonly handle: Handle;
  readonly cl: ClFunctions;
}

type Binder = (name: string, index: number, result: string, parameters: string[]) => unknown;

function bindAll(bind: Binder): ClFunctions {
  const entries = Object.entries(FUNCTIONS).map(([name, [index, result, letters]]) => {
    const parameters = [...letters].map((letter) => TYPES[letter as keyof typeof TYPES]);
    return [name, bind(name, index, TYPES[result], parameters)];
  });
  return Object.fromEntries(entries) as ClFunctions;
}

/** Calls one of the functions that fill an array with handles, first for their number. A failure lists nothing. */
export function listHandles(
  list: (room: number, handles: BigUint64Array | null, count: Uint32Array | null) => number,
): Handle[] {
  const count = new Uint32Array(1);
  if (list(0, null, count) !== 0 || count[0] === 0) return [];
  const handles = new BigUint64Array(count[0]);
  return list(handles.length, handles, null) === 0 ? [...handles] : [];
}

const LIST_PLATFORMS = [TYPES.u, TYPES.p, TYPES.p];

/** The platforms of every driver that the system's loader knows. */
export function loaderPlatforms(): ClPlatform[] {
  const loader = koffi.load('libOpenCL.so.1');
  const cl = bindAll((name, _index, result, parameters) => loader.func(name, result, parameters));
  return listHandles(loader.func('clGetPlatformIDs', TYPES.i, LIST_PLATFORMS)).map((handle) => ({
    handle,
    cl,
  }));
}

/** The platforms of one driver's library, found as a loader finds them (`cl_khr_icd`), for when there is none. */
export function driverPlatforms(library: string): ClPlatform[] {
  const at = (address: Handle | null, result: string, parameters: string[]) =>
    address && koffi.decode(address, koffi.proto(result, parameters));
  const lookUp = koffi.load(library).func('void *clGetExtensionFunctionAddress(const char *)');
  const list = at(lookUp('clIcdGetPlatformIDsKHR'), TYPES.i, LIST_PLATFORMS);
  return (list ? listHandles(list) : []).map((handle) => {
    const table = koffi.decode(handle, TYPES.p);
    const entry = (index: number) => koffi.decode(table, index * koffi.sizeof(TYPES.p), TYPES.p);
    return {
      handle,
      cl: bindAll((_name, index, result, parameters) => at(entry(index), result, parameters)),
    };
  });
}

/** Calls one of the `clGet…Info` functions, first for the answer's size. It gives nothing if the driver does not know. */
export function query(
  ask: (room: number, answer: Uint8Array | null, size: BigUint64Array | null) => number,
): Buffer | undefined {
  const size = new BigUint64Array(1);
  if (ask(0, null, size) !== 0) return undefined;
  const answer = Buffer.alloc(Number(size[0]));
  return ask(answer.length, answer, null) === 0 ? answer : undefined;
}

export function textOf(answer: Buffer | undefined): string {
  return answer?.toString().split('\0', 1)[0].trim() ?? '';
}

export function numberOf(answer: Buffer | undefined): number | undefined {
  if (!answer || answer.length < 4) return undefined;
  return answer.length < 8 ? answer.readUInt32LE() : Number(answer.readBigUInt64LE());
}

export function cString(text: string): Buffer {
  return Buffer.from(`${text}\0`);
}

/**
 * An array of `size_t`. A typed array's first trip to C moves it out of V8's heap, which takes longer than most calls, so
 * frequent ones pass an `array` that they keep.
 */
export function sizes(values: readonly number[], array = new BigUint64Array(values.length)): BigUint64Array {
  for (let index = 0; index < values.length; index++) array[index] = BigInt(values[index]);
  return array;
}
