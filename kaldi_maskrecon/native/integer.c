/* Compiles the product of integer.h for each instruction set, with VNNI and without. */

#include "integer.h"

#ifdef __x86_64__
#include <cpuid.h>
#include <immintrin.h>

/* The empty statement keeps the compiler from regrouping the sums, which spills them. */
#define ADD(sums, products) \
    { sums += (SUMS)products; __asm__("" : "+x"(sums)); }

#define LANES 4
#define TARGET
#define ISA(name) name##_baseline
#define SUMS ISA(Pairs)
#define DOT(sums, a, b) ADD(sums, _mm_madd_epi16((__m128i)a, (__m128i)b))
#define TOTAL(sums) sums
#include "integer_pass.h"

#define LANES 8
#define TARGET __attribute__((target("avx2,fma")))
#define ISA(name) name##_avx2
#define SUMS ISA(Pairs)
#define DOT(sums, a, b) ADD(sums, _mm256_madd_epi16((__m256i)a, (__m256i)b))
#define TOTAL(sums) sums
#include "integer_pass.h"

#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512bw,fma")))
#define ISA(name) name##_avx512
#define SUMS ISA(Pairs)
#define DOT(sums, a, b) ADD(sums, _mm512_madd_epi16((__m512i)a, (__m512i)b))
#define TOTAL(sums) sums
#include "integer_pass.h"

#define LANES 16
#define TARGET __attribute__((target("avx512f,avx512vnni,fma")))
#define ISA(name) name##_avx512_vnni
#define SUMS ISA(Pairs)
#define DOT(sums, a, b) sums = (SUMS)_mm512_dpwssd_epi32((__m512i)sums, (__m512i)b, (__m512i)a)
#define TOTAL(sums) sums
#include "integer_pass.h"

#if __has_include(<avxvnniintrin.h>)
#define LANES 8
#define TARGET __attribute__((target("avx2,avxvnni,fma")))
#define ISA(name) name##_avx2_vnni
#define SUMS ISA(Pairs)
#define DOT(sums, a, b) sums = (SUMS)_mm256_dpwssd_avx_epi32((__m256i)sums, (__m256i)b, (__m256i)a)
#define TOTAL(sums) sums
#include "integer_pass.h"
#else
#define multiply_avx2_vnni multiply_avx2
#endif

static int has_avx_vnni;

/* Once only, since a virtual machine is slow to answer. */
__attribute__((constructor)) static void ask_the_processor(void) {
    unsigned int features, unused;
    has_avx_vnni = __get_cpuid_count(7, 1, &features, &unused, &unused, &unused) && (features >> 4 & 1);
}

Multiply *integer_multiply(int lanes) {
    if (lanes == 8) return has_avx_vnni ? multiply_avx2_vnni : multiply_avx2;
    if (lanes == 16) return __builtin_cpu_supports("avx512vnni") ? multiply_avx512_vnni : multiply_avx512;
    return multiply_baseline;
}
#else
typedef int16_t Halves __attribute__((vector_size(16)));
typedef int32_t Products __attribute__((vector_size(32)));

#define LANES 4
#define TARGET
#define ISA(name) name##_baseline
#define SUMS Products
#define DOT(sums, a, b) \
    sums += __builtin_convertvector((Halves)a, Products) * __builtin_convertvector((Halves)b, Products)
#define TOTAL(s) ((Pairs){s[0] + s[1], s[2] + s[3], s[4] + s[5], s[6] + s[7]})
#include "integer_pass.h"

Multiply *integer_multiply(int lanes) { return multiply_baseline; }
#endif
