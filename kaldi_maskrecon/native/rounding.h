/* The inputs of integer.h's product, for one instruction set. Counts are multiples of PANEL. */

#include "integer.h"

/* The unit in which none of the values exceeds INPUT_LIMIT. */
INLINE float ISA(unit_of)(const float *values, int count) {
    vf largest[4] = {vset(1e-20f), vset(0), vset(0), vset(0)};
    int n = 0;
    for (; n + 4 * LANES <= count; n += 4 * LANES)
        for (int v = 0; v < 4; v++) largest[v] = vmax(largest[v], vabs(vload(values + n + v * LANES)));
    _Pragma("GCC unroll 1") for (; n < count; n += LANES) largest[0] = vmax(largest[0], vabs(vload(values + n)));
    return vlargest(vmax(vmax(largest[0], largest[1]), vmax(largest[2], largest[3]))) * (1.0f / INPUT_LIMIT);
}

/* out = the nearest integers to scale values. */
INLINE void ISA(round)(const float *values, int count, float scale, int16_t *out) {
    _Pragma("GCC unroll 1") for (int n = 0; n < count; n += PANEL) {
#if LANES == 8
        const __m256i low = _mm256_cvtps_epi32(vload(values + n) * scale);
        const __m256i high = _mm256_cvtps_epi32(vload(values + n + LANES) * scale);
        _mm256_storeu_si256((__m256i *)(out + n), _mm256_permute4x64_epi64(_mm256_packs_epi32(low, high), 0xd8));
#else
        typedef int16_t Halves __attribute__((vector_size(2 * LANES)));
        for (int at = n; at < n + PANEL; at += LANES) {
            /* Adding 1.5 * 2^23 leaves the nearest integer in the low bits. */
            const Halves nearest = __builtin_convertvector((vi)(vload(values + at) * scale + 12582912.0f), Halves);
            memcpy(out + at, &nearest, sizeof nearest);
        }
#endif
    }
}

/* The same in their own unit, which is returned. */
INLINE float ISA(rounded)(const float *values, int count, int16_t *out) {
    const float unit = ISA(unit_of)(values, count);
    ISA(round)(values, count, 1 / unit, out);
    return unit;
}
