/* Weighted linear prediction for one instruction set. prediction.py has the plain reference. */

#include "complex.h"

#ifndef PREDICTION_TYPES
#define PREDICTION_TYPES
#define CHUNK 128    /* frames, whose products stay in the first-level cache */
#define OVERSHOOT 8  /* A tile may reach this many frames or taps past the last. */

/* With N = microphones * taps. Whatever is NULL is left out, but there must be weights or filters. */
typedef struct {
    int microphones, frames, bins, delay, taps;
    int first; /* The frames before this one are only the past of the others. */
    int low, high; /* Only the bins from the one to the other are touched. */
    float loading, relative_loading;
    const float *spectra; /* microphones, frames, bins: complex */
    const float *weights; /* frames - first, bins; with them, the filters are fitted */
    float *moments;       /* N + microphones, N, bins: complex; these frames' are added to them */
    float *filters;       /* microphones, N, bins: complex */
    float *late;          /* microphones, frames - first, bins: complex */
    void *scratch;
} Prediction;

/* Each microphone's frames, with zeros before and after them. */
static inline Py_ssize_t padded_frames(const Prediction *p) { return p->frames + p->delay + p->taps + 2 * OVERSHOOT; }

/* In complex vectors: the frames, the weights, the products, the covariance and the filters. */
static inline Py_ssize_t scratch_vectors(const Prediction *p) {
    const Py_ssize_t size = p->microphones * p->taps;
    return (p->microphones + 1) * padded_frames(p) + CHUNK + (size + p->microphones) * size;
}
#endif

/* sums[l] = the sum over s of weights[s + l] products[s], for `wide` values of l. */
INLINE void ISA(correlate)(const vc *products, const vf *weights, int count, vc *sums, const int wide) {
    vc held[6];
    _Pragma("GCC unroll 6") for (int l = 0; l < wide; l++) held[l] = CZERO;
    _Pragma("GCC unroll 1") for (int s = 0; s < count; s++) {
        const vc product = products[s];
        __asm__("" : "+r"(weights)); /* The compiler would carry weights from frame to frame, and spill sums. */
        _Pragma("GCC unroll 6") for (int l = 0; l < wide; l++) {
            const vf weight = weights[s + l];
            held[l].re += weight * product.re, held[l].im += weight * product.im;
        }
    }
    _Pragma("GCC unroll 6") for (int l = 0; l < wide; l++) sums[l] = held[l];
}

/* The entries that pair tap k of microphone m with tap k + d of microphone n all weigh the same products
 * x_m[s] conj(x_n[s - d]), with the weights shifted by k. That halves the multiplications. */
INLINE void ISA(add_diagonal)(const Prediction *p, const vc *products, const vf *weights, int count, int m, int n,
                              int d, vc *covariance) {
    const int size = p->microphones * p->taps;
    for (int k = 0; k < p->taps - d;) {
        const int left = p->taps - d - k, wide = left <= 4 || left == 8 ? 4 : left % 6 ? 5 : 6;
        vc sums[6];
        if (wide == 6) ISA(correlate)(products, weights + k, count, sums, 6);
        else if (wide == 5) ISA(correlate)(products, weights + k, count, sums, 5);
        else ISA(correlate)(products, weights + k, count, sums, 4);
        for (int l = 0; l < wide && l < left; l++, k++) {
            vc *entry = covariance + ((k + d) * p->microphones + n) * size + k * p->microphones + m;
            entry->re += sums[l].re, entry->im -= sums[l].im;
        }
    }
}

/* Adds past[s - k] conj(weighted[s]) to each tap k's entry. */
INLINE void ISA(add_targets)(const Prediction *p, const vc *weighted, const vc *past, int count, vc *entries) {
    for (int k = 0; k < p->taps; k += 4) {
        vc sums[4] = {CZERO, CZERO, CZERO, CZERO};
        for (int s = 0; s < count; s++) {
            __asm__("" : "+r"(past));
            _Pragma("GCC unroll 4") for (int l = 0; l < 4; l++)
                sums[l] = cadd_inner(sums[l], past[s - k - l], weighted[s]);
        }
        for (int l = 0; l < 4 && k + l < p->taps; l++) {
            vc *entry = entries + (k + l) * p->microphones;
            entry->re += sums[l].re, entry->im += sums[l].im;
        }
    }
}

/* `moments` is the covariance's lower triangle, and then a row for each microphone that is predicted. */
static TARGET void ISA(add_moments)(const Prediction *p, const vc *x, const vf *weights, vc *products, vc *moments) {
    const int microphones = p->microphones, size = microphones * p->taps;
    const Py_ssize_t row = padded_frames(p);
    for (int start = 0; start < p->frames; start += CHUNK) {
        const int count = p->frames - start < CHUNK ? p->frames - start : CHUNK;
        for (int m = 0; m < microphones; m++) {
            const vc *own = x + m * row + start;
            for (int n = 0; n < microphones; n++)
                for (int d = n < m; d < p->taps; d++) {
                    const vc *other = x + n * row + start - d;
                    for (int s = 0; s < count; s++) products[s] = cadd_inner(CZERO, own[s], other[s]);
                    ISA(add_diagonal)(p, products, weights + start + p->delay, count, m, n, d, moments);
                }
            for (int s = 0; s < count; s++) products[s] = cscaled(own[s], weights[start + s]);
            for (int n = 0; n < microphones; n++)
                ISA(add_targets)(p, products, x + n * row + start - p->delay, count, moments + (size + m) * size + n);
        }
    }
}

/* The stored sums and the new ones both become their total. Nothing above the diagonal is used. */
static TARGET void ISA(pool)(float *stored, vc *sums, int size, int rows, Py_ssize_t bins, int count) {
    for (int i = 0; i < rows; i++)
        _Pragma("GCC unroll 1") for (int at = i * size; at < i * size + Py_MIN(i + 1, size); at++) {
            float *entry = stored + 2 * at * bins;
            __builtin_prefetch(entry + 4 * LANES - 1, 1, 2); /* for the next bins */
            const vc old = cload(entry, count);
            sums[at].re += old.re, sums[at].im += old.im;
            cstore(entry, sums[at], count);
        }
}

static TARGET void ISA(apply)(const Prediction *p, const vc *x, const vc *filter, float *late, int count) {
    const Py_ssize_t row = padded_frames(p);
    for (Py_ssize_t t = p->first; t < p->frames; t += 4) {
        vc sums[4] = {CZERO, CZERO, CZERO, CZERO};
        for (int n = 0; n < p->microphones; n++) {
            const vc *past = x + n * row + t - p->delay;
            for (int k = 0; k < p->taps; k++, past--) {
                __asm__("" : "+r"(past));
                _Pragma("GCC unroll 4") for (int l = 0; l < 4; l++)
                    sums[l] = cadd_inner(sums[l], past[l], filter[k * p->microphones + n]);
            }
        }
        _Pragma("GCC unroll 4") for (int l = 0; l < 4; l++) if (t + l < p->frames)
            cstore(late + 2 * (t + l - p->first) * p->bins, sums[l], count);
    }
}

static TARGET void ISA(predict)(const Prediction *p) {
    const int microphones = p->microphones, size = microphones * p->taps, entries = (size + microphones) * size;
    const Py_ssize_t row = padded_frames(p), bins = p->bins, frames = p->frames, made = frames - p->first;
    memset(p->scratch, 0, (microphones + 1) * row * sizeof(vc));
    vc *x = (vc *)p->scratch + p->delay + p->taps + OVERSHOOT, *products = (vc *)p->scratch + (microphones + 1) * row;
    vc *moments = products + CHUNK, *filters = moments + size * size;
    vf *weights = (vf *)((vc *)p->scratch + microphones * row);

    for (int bin = p->low; bin < p->high; bin += LANES) {
        const int count = p->high - bin;
        for (int m = 0; m < microphones; m++)
            ISA(gather)(x + m * row, p->spectra + 2 * (m * frames * bins + bin), frames, bins, count);
        if (p->weights) {
            ISA(gather_real)(weights + p->first, p->weights + bin, made, bins, count);
            memset(moments, 0, entries * sizeof(vc));
            ISA(add_moments)(p, x, weights, products, moments);
            if (p->moments) ISA(pool)(p->moments + 2 * bin, moments, size, size + microphones, bins, count);
            for (int i = 0; i < size; i++) {
                vf *entry = &moments[i * size + i].re;
                *entry = *entry * (1 + p->relative_loading) + p->loading;
            }
            ISA(factorise)(moments, size, p->relative_loading);
            for (int m = 0; m < microphones; m++) ISA(substitute)(moments, size, filters + m * size);
            if (p->filters) ISA(scatter)(p->filters + 2 * bin, filters, microphones * size, bins, count);
        } else {
            ISA(gather)(filters, p->filters + 2 * bin, microphones * size, bins, count);
        }
        for (int m = 0; p->late && m < microphones; m++)
            ISA(apply)(p, x, filters + m * size, p->late + 2 * (m * made * bins + bin), count);
    }
}
