/** What kernels want from the operating system. All of it is for speed, so whatever is missing is done without. */
export interface OperatingSystem {
  /** Asks for 2 MiB pages, so that a block of cells needs only a few TLB entries. */
  useHugePages(bytes: Uint8Array): void;
  /** Gives pages back now, where the collector of an idle thread might never. Their contents are lost. */
  discardPages(bytes: Uint8Array): void;
  /** Runs `work` with subnormal numbers flushed to zero. Intel's processors take 100 times longer over them. */
  withoutSubnormals<T>(work: () => T): T;
}

const plain: OperatingSystem = {
  useHugePages: () => undefined,
  discardPages: () => undefined,
  withoutSubnormals: (work) => work(),
};

const [MADV_DONTNEED, MADV_HUGEPAGE] = [4, 14];
/** Advice covers whole huge pages, which are whole ordinary ones on every system. */
const HUGE_PAGE = 2 ** 21;
/** In glibc and musl on x86-64, `fenv_t` is eight words and the last is MXCSR. These are its FTZ and DAZ bits. */
const [FENV_WORDS, FLUSH_BITS] = [8, 0x8040];

async function linux(): Promise<OperatingSystem> {
  const { default: koffi } = await import('koffi');
  const libc = koffi.load(null);
  const madvise = libc.func('int madvise(uintptr_t, size_t, int)');
  const advising = (advice: number) => (bytes: Uint8Array) => {
    const address = Number(koffi.address(bytes));
    const start = Math.ceil(address / HUGE_PAGE) * HUGE_PAGE;
    const length = Math.floor((address + bytes.length - start) / HUGE_PAGE) * HUGE_PAGE;
    if (length > 0) madvise(start, length, advice);
  };
  const paging = { useHugePages: advising(MADV_HUGEPAGE), discardPages: advising(MADV_DONTNEED) };
  if (process.arch !== 'x64') return { ...plain, ...paging };

  const setEnvironment = libc.func('int fesetenv(const void *)');
  const usual = new Uint32Array(FENV_WORDS);
  libc.func('int fegetenv(void *)')(usual);
  const flushing = usual.with(FENV_WORDS - 1, usual[FENV_WORDS - 1] | FLUSH_BITS);
  const withoutSubnormals = <T>(work: () => T): T => {
    setEnvironment(flushing);
    try {
      return work();
    } finally {
      setEnvironment(usual);
    }
  };
  return { ...paging, withoutSubnormals };
}

let opened: Promise<OperatingSystem> | undefined;

export function openOperatingSystem(): Promise<OperatingSystem> {
  return (opened ??= process.platform === 'linux' ? linux().catch(() => plain) : Promise.resolve(plain));
}
