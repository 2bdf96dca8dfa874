/* Vectors and their mathematics for one instruction set.
 *
 * each_isa.h includes this once per instruction set, with LANES, TARGET and ISA(name) defined. Every name
 * below goes through ISA(), so the copies do not collide. */

#ifndef SIMD_NAMES
#define SIMD_NAMES
#define vf ISA(vf)
#define vi ISA(vi)
#define vload ISA(vload)
#define vstore ISA(vstore)
#define vset ISA(vset)
#define vselect ISA(vselect)
#define vnegative ISA(vnegative)
#define vmin ISA(vmin)
#define vmax ISA(vmax)
#define vabs ISA(vabs)
#define vsum ISA(vsum)
#define vlargest ISA(vlargest)
#define vby_sign ISA(vby_sign)
#define vany_above ISA(vany_above)
#define vexp ISA(vexp)
#define vmantissa ISA(vmantissa)
#define vlog ISA(vlog)
#define vmills ISA(vmills)
#define vmills_argument ISA(vmills_argument)
#define INLINE static inline __attribute__((always_inline, unused)) TARGET
#define LN2 0.69314718056f
#define SQRT_2PI 2.50662827463f
#endif

typedef float vf __attribute__((vector_size(4 * LANES)));
typedef int32_t vi __attribute__((vector_size(4 * LANES)));

INLINE vf vload(const float *from) {
    vf v;
    memcpy(&v, from, sizeof v);
    return v;
}

INLINE void vstore(float *to, vf v) { memcpy(to, &v, sizeof v); }

INLINE vf vset(float x) { return x - (vf){0}; }

INLINE vf vselect(vi mask, vf yes, vf no) { return (vf)((mask & (vi)yes) | (~mask & (vi)no)); }

INLINE vi vnegative(vf x) { return (vi)x >> 31; }

INLINE vf vabs(vf x) { return (vf)((vi)x & 0x7fffffff); }

#if LANES == 16
INLINE vf vmin(vf a, vf b) { return _mm512_min_ps(a, b); }
INLINE vf vmax(vf a, vf b) { return _mm512_max_ps(a, b); }
INLINE float vsum(vf v) { return _mm512_reduce_add_ps(v); }
INLINE float vlargest(vf v) { return _mm512_reduce_max_ps(v); }
#elif LANES == 8
INLINE vf vmin(vf a, vf b) { return _mm256_min_ps(a, b); }
INLINE vf vmax(vf a, vf b) { return _mm256_max_ps(a, b); }
INLINE float vsum(vf v) {
    __m128 half = _mm256_castps256_ps128(v) + _mm256_extractf128_ps(v, 1);
    half += _mm_movehl_ps(half, half);
    return half[0] + half[1];
}
INLINE float vlargest(vf v) {
    __m128 half = _mm_max_ps(_mm256_castps256_ps128(v), _mm256_extractf128_ps(v, 1));
    half = _mm_max_ps(half, _mm_movehl_ps(half, half));
    return half[0] > half[1] ? half[0] : half[1];
}
#else
INLINE vf vmin(vf a, vf b) { return vselect(a < b, a, b); }
INLINE vf vmax(vf a, vf b) { return vselect(a > b, a, b); }
INLINE float vsum(vf v) { return (v[0] + v[2]) + (v[1] + v[3]); }
INLINE float vlargest(vf v) {
    float low = v[0] > v[2] ? v[0] : v[2], high = v[1] > v[3] ? v[1] : v[3];
    return low > high ? low : high;
}
#endif

/* The sum of any number of floats. */
INLINE float ISA(total)(const float *values, int count) {
    vf sums = vset(0);
    float rest = 0;
    int n = 0;
    for (; n + LANES <= count; n += LANES) sums += vload(values + n);
    _Pragma("GCC unroll 1") for (; n < count; n++) rest += values[n];
    return vsum(sums) + rest;
}

/* By the sign bit of x, one of two values. */
INLINE vf vby_sign(vf x, vf if_negative, vf otherwise) {
#if LANES == 8
    return _mm256_blendv_ps(otherwise, if_negative, x);
#else
    return vselect(vnegative(x), if_negative, otherwise);
#endif
}

/* 1 if any lane exceeds the bound, else 0. */
INLINE int vany_above(vf v, float bound) {
#if LANES == 8
    return _mm256_movemask_ps((vf)(v > bound)) != 0;
#else
    return vlargest(v) > bound;
#endif
}

/* exp(x) for x < 88, with a relative error of 1e-7 + 6e-8 |x|. Below -80 it is exp(-80). */
INLINE vf vexp(vf x) {
    const float round = 12582912.0f; /* Adding 1.5 * 2^23 leaves the nearest integer in the low bits. */
    x = vmax(x, vset(-80.0f));
    vf shifted = x * 1.44269504089f + round;
    vf f = x * 1.44269504089f - (shifted - round);
    vf p = ((((0.00132764862f * f + 0.00967556188f) * f + 0.0555071341f) * f + 0.240221194f) * f +
            0.693146967f) * f + 1.00000007f;
    return (vf)((vi)p + ((vi)shifted << 23));
}

/* The mantissa of a positive x, in [1, 2). Its biased exponent is added to *exponent. */
INLINE vf vmantissa(vf x, vi *exponent) {
    *exponent += (vi)x >> 23;
    return (vf)(((vi)x & 0x007fffff) | 0x3f800000);
}

/* log(x) for a positive, normal x: the series of 2 atanh(s) on a mantissa in [sqrt(1/2), sqrt(2)). */
INLINE vf vlog(vf x) {
    vi exponent = ((vi)x - 0x3f3504f3) >> 23;
    vf m = (vf)((vi)x - (exponent << 23));
    vf s = (m - 1.0f) / (m + 1.0f), s2 = s * s;
    vf series = ((s2 * (2.0f / 7) + 2.0f / 5) * s2 + 2.0f / 3) * s2 + 2.0f;
    return __builtin_convertvector(exponent, vf) * LN2 + s * series;
}

INLINE vf vmills_argument(vf z) { return 3.5f / (vabs(z) + 3.5f); }

/* Mills' ratio (1 - Phi(|z|)) / N(z), given t = vmills_argument(z): a minimax fit, good to 2e-7. */
INLINE vf vmills(vf t) {
    vf t2 = t * t;
    vf even = (((0.0611184475f * t2 + 0.176842107f) * t2 + 0.167062656f) * t2 + 0.262453649f) * t2 +
              0.285714237f;
    vf odd = ((-0.213103867f * t2 + 0.0135193794f) * t2 + 0.213991861f) * t2 + 0.285715882f;
    return even * t + odd * t2;
}
