/* Compiles the file that KERNEL names once per instruction set. Only its functions get the wider targets,
 * so the module loads on any processor, and FOR_LANES picks a copy at run time. */

#include <stdint.h>
#include <string.h>

#define LANES 4
#define TARGET
#define ISA(name) name##_baseline
#include "simd.h"
#include KERNEL
#undef LANES
#undef TARGET
#undef ISA

#ifdef __x86_64__
#include <immintrin.h>

#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define ISA(name) name##_avx2
#include "simd.h"
#include KERNEL
#undef LANES
#undef TARGET
#undef ISA

#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512dq,fma")))
#define ISA(name) name##_avx512
#include "simd.h"
#include KERNEL
#undef LANES
#undef TARGET
#undef ISA

#define FOR_LANES(lanes, name) ((lanes) == 16 ? name##_avx512 : (lanes) == 8 ? name##_avx2 : name##_baseline)
#else
#define FOR_LANES(lanes, name) name##_baseline
#endif
