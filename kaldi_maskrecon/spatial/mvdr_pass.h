/* The MVDR beamformer for one instruction set. mvdr.py has the plain reference. */

#include "complex.h"

#ifndef MVDR_TYPES
#define MVDR_TYPES
#define TINY 1e-20f

typedef struct {
    int microphones, frames, bins, reference, step, iterations;
    const float *spectra;        /* microphones, frames, bins: complex */
    const float *speech, *noise; /* frames, bins: the weights of the two covariances */
    const float *loading;        /* bins */
    const float *nearness;       /* steps, steps: how much each step's speech counts for each */
    float *output;               /* frames, bins: complex */
    void *scratch;
} Mvdr;

static inline Py_ssize_t steps_of(const Mvdr *p) { return (p->frames + p->step - 1) / p->step; }

/* In complex vectors: the frames and both weights, the covariances, the filters, and two vectors. */
static inline Py_ssize_t mvdr_vectors(const Mvdr *p) {
    const Py_ssize_t m = p->microphones;
    return (m + 1) * p->frames + (steps_of(p) + 2) * m * m + (steps_of(p) + 2) * m;
}
#endif

/* Each step's covariance of the speech, and the noise's over all steps. Only lower triangles are written. */
INLINE void ISA(covariances)(const Mvdr *p, const vc *x, const vf *speech, const vf *noise, vc *local, vc *overall) {
    const int m = p->microphones;
    memset(overall, 0, m * m * sizeof(vc));
    for (int start = 0; start < p->frames; start += p->step, local += m * m) {
        const int stop = start + p->step < p->frames ? start + p->step : p->frames;
        for (int i = 0; i < m; i++)
            for (int j = 0; j <= i; j++) {
                const vc *one = x + i * (Py_ssize_t)p->frames, *other = x + j * (Py_ssize_t)p->frames;
                vc spoken = CZERO, heard = CZERO;
                for (int t = start; t < stop; t++) {
                    const vc product = cadd_inner(CZERO, one[t], other[t]);
                    spoken = cadd_scaled(spoken, product, speech[t]), heard = cadd_scaled(heard, product, noise[t]);
                }
                local[i * m + j] = spoken, overall[i * m + j] = cadd_scaled(overall[i * m + j], heard, vset(1));
            }
    }
}

/* Scales a lower triangle to a trace of 1. */
INLINE void ISA(normalise)(vc *matrix, int m) {
    vf trace = vset(TINY);
    for (int i = 0; i < m; i++) trace += matrix[i * m + i].re;
    for (int i = 0; i < m; i++)
        for (int j = 0; j <= i; j++) matrix[i * m + j] = cscaled(matrix[i * m + j], 1 / trace);
}

/* The filter of one step, by power iteration from the reference microphone. */
INLINE void ISA(steer)(const Mvdr *p, const vc *speech, const vc *factor, vc *steering, vc *filter) {
    const int m = p->microphones;
    for (int i = 0; i < m; i++) filter[i] = (vc){vset(i == p->reference), {0}};
    for (int round = 0; round < p->iterations; round++) {
        vf norm = vset(TINY);
        for (int i = 0; i < m; i++) {
            vc sum = CZERO;
            for (int j = 0; j <= i; j++) sum = cadd_product(sum, speech[i * m + j], filter[j]);
            for (int j = i + 1; j < m; j++) sum = cadd_inner(sum, filter[j], speech[j * m + i]);
            steering[i] = sum, norm += vabs(sum.re) + vabs(sum.im);
        }
        for (int i = 0; i < m; i++) filter[i] = steering[i] = cscaled(steering[i], 1 / norm);
        ISA(substitute)(factor, m, filter);
    }
    vc response = {vset(TINY), {0}};
    for (int i = 0; i < m; i++) response = cadd_inner(response, steering[i], filter[i]);
    for (int i = 0; i < m; i++) filter[i] = cscaled(cadd_inner(CZERO, filter[i], steering[p->reference]), 1 / response.re);
}

static TARGET void ISA(mvdr)(const Mvdr *p) {
    const int m = p->microphones, entries = m * m;
    const Py_ssize_t frames = p->frames, bins = p->bins, steps = steps_of(p);
    memset(p->scratch, 0, mvdr_vectors(p) * sizeof(vc));
    vc *x = p->scratch, *local = x + (m + 1) * frames, *factor = local + steps * entries;
    vc *smoothed = factor + entries, *filters = smoothed + entries, *steering = filters + (steps + 1) * m;
    vf *speech = (vf *)(x + m * frames), *noise = speech + frames;

    for (int bin = 0; bin < bins; bin += LANES) {
        const int count = bins - bin;
        ISA(gather)(x, p->spectra + 2 * bin, m * frames, bins, count);
        ISA(gather_real)(speech, p->speech + bin, frames, bins, count);
        ISA(gather_real)(noise, p->noise + bin, frames, bins, count);
        ISA(covariances)(p, x, speech, noise, local, factor);
        ISA(normalise)(factor, m);
        vf loading = {0};
        ISA(gather_real)(&loading, p->loading + bin, 1, bins, count);
        for (int i = 0; i < m; i++) factor[i * m + i].re += loading / (float)m + TINY;
        ISA(factorise)(factor, m, 1e-6f);

        for (Py_ssize_t s = 0; s < steps; s++) {
            memset(smoothed, 0, entries * sizeof(vc));
            for (Py_ssize_t other = 0; other < steps; other++) {
                const vf share = vset(p->nearness[s * steps + other]);
                for (int i = 0; i < m; i++)
                    for (int at = i * m; at <= i * m + i; at++)
                        smoothed[at] = cadd_scaled(smoothed[at], local[other * entries + at], share);
            }
            ISA(normalise)(smoothed, m);
            ISA(steer)(p, smoothed, factor, steering, filters + s * m);
        }

        for (Py_ssize_t t = 0; t < frames; t++) {
            float place = (t + 0.5f) / p->step - 0.5f;
            place = place < 0 ? 0 : place > steps - 1 ? steps - 1 : place;
            const vc *before = filters + (Py_ssize_t)place * m, *after = before + m;
            const vf share = vset(place - (Py_ssize_t)place);
            vc sum = CZERO;
            for (int i = 0; i < m; i++)
                sum = cadd_inner(sum, x[i * frames + t], cadd_scaled(cscaled(before[i], 1 - share), after[i], share));
            cstore(p->output + 2 * (t * bins + bin), sum, count);
        }
    }
}
