import type { LaneBits } from '../cpu/lanes.js';

/** Kernels use the vector types of gcc and clang, so that being vectorised is never up to the optimiser. */
export const PRELUDE = `#include <math.h>
#include <stdint.h>

#if defined(__AVX512BW__)
#define BYTES 64
#elif defined(__AVX2__)
#define BYTES 32
#else
#define BYTES 16
#endif

#define SIZED(element, bytes) element __attribute__((vector_size(bytes), aligned(1)))
#define VECTOR(element) SIZED(element, LANES * sizeof(element))
#define CONVERT __builtin_convertvector
/* Subtracting zero keeps every value, -0 included. */
#define SPLAT(type, value) ((value) - (type){0})
#define BLEND(bits, m, a, b) ((__typeof__(a))(((bits)(a) & (m)) | ((bits)(b) & ~(m))))
#define EACH(type, lane) ({ type each; for (int l = 0; l < sizeof(type) / sizeof(each[0]); l++) each[l] = (lane); each; })
#define LOOK_UP(type, table, indices) ({ const vi32 at = indices; EACH(type, (table)[at[l]]); })
#define MIN(a, b) ((a) < (b) ? (a) : (b))
#define MAX(a, b) ((a) > (b) ? (a) : (b))
#define HALF(element, vector, half) (((union { VECTOR(element) all; SIZED(element, BYTES / 2) halves[2]; }){ vector }).halves[half])

/* Lane l of the result is lane \`from\` of a and b set end to end. */
#if defined(__clang__)
#define PICK(type, bits, a, b, from) ({ const type one = a, two = b; EACH(type, (from) < LANES ? one[(from) % LANES] : two[(from) % LANES]); })
#else
#define PICK(type, bits, a, b, from) __builtin_shuffle(a, b, EACH(bits, from))
#endif

typedef SIZED(double, BYTES) vf64;
typedef SIZED(char, 32) vchar32;
typedef SIZED(long long, BYTES) vi64;

#if defined(__clang__)
typedef long long aligned_vi64 __attribute__((vector_size(BYTES)));
#define STORE_PAST_CACHE(address, bits) __builtin_nontemporal_store((aligned_vi64)(bits), (aligned_vi64 *)(address))
#elif BYTES == 64
#define STORE_PAST_CACHE __builtin_ia32_movntdq512
#elif BYTES == 32
#define STORE_PAST_CACHE __builtin_ia32_movntdq256
#else
#define STORE_PAST_CACHE __builtin_ia32_movntdq
#endif

static inline int any_lane(vi64 mask) {
#if BYTES == 16
  return (mask[0] | mask[1]) != 0;
#else
  union { vi64 all; vchar32 parts[BYTES / 32]; } split = { mask };
  return __builtin_ia32_pmovmskb256(split.parts[0] | split.parts[BYTES / 32 - 1]) != 0;
#endif
}

static inline int every_lane(vi64 mask) {
#if BYTES == 32
  return __builtin_ia32_pmovmskb256((vchar32)mask) == -1;
#else
  return !any_lane(~mask);
#endif
}

static inline vf64 multiply_add(vf64 a, vf64 b, vf64 c) {
#if defined(__FP_FAST_FMA) || defined(__FMA__)
  return EACH(vf64, __builtin_fma(a[l], b[l], c[l]));
#else
  return a * b + c;
#endif
}

static inline double js_pow(double a, double b) { return fabs(a) == 1 && !isfinite(b) ? NAN : pow(a, b); }
`;

/** The types of one pass's function. */
export function printTypes(laneBits: LaneBits): string[] {
  return [
    `enum { LANES = BYTES * 8 / ${laneBits} };`,
    `typedef VECTOR(int${laneBits}_t) vbool; typedef VECTOR(float) vf32; typedef VECTOR(int32_t) vi32;`,
    'typedef VECTOR(uint32_t) vu32; typedef VECTOR(int16_t) vi16; typedef VECTOR(uint8_t) vu8;',
  ];
}

/** Builds only with a compiler that has all that kernels use. */
export const PROBE_SOURCE = `${PRELUDE}
int probe(float *cells) {
  ${printTypes(32).join('\n  ')}
  vf32 value = *(vf32 *)cells;
  *(vf32 *)cells = BLEND(vbool, value < SPLAT(vf32, 1.0f), PICK(vf32, vi32, value, value, 2 * l), value);
  return any_lane((vi64)CONVERT(HALF(float, value, 1), vf64));
}
`;
