/* One frame's way to the grid and back, as in sound.py, for one instruction set. */

#include "banded.h"

#ifndef SOUND_TYPES
#define SOUND_TYPES
enum { STEP_FRAMES = 2, B = 80 }; /* As in models/gain.py. */

typedef struct {
    Owned owned; /* Its first queue holds the frames that wait for their estimates. */
    int lanes, wants_noise, wants_variance;
    double pace;
    float exponent, least_noise;
    Banded inward, outward;
    const float *white, *empty;  /* D */
    Py_ssize_t given, estimated; /* In this run of sound: our frames that are out, and the network's. */
    int is_unpaired;             /* Whether the newest frame of the grid waits for the rest of its step. */
    float newest[B], latest[2][B];
    float *rows; /* 4, D rounded up */
} Sound;
#endif

static TARGET void ISA(to_grid)(Sound *s, const float *frame) {
    for (int d = 0; d < s->inward.depth; d++) s->rows[d] = frame[d] - s->white[d];
    ISA(banded)(&s->inward, s->rows, s->newest);
}

/* The features, mask, noise and variance of a frame go to `out`, `step` apart. */
static TARGET void ISA(outputs)(const Sound *s, const float *noisy, const float *gains, const float *variances,
                                float *restrict out, Py_ssize_t step) {
    const int D = s->outward.columns, padded = s->outward.padded;
    const float exponent = s->exponent;
    float *changes = s->rows, *mask = changes + padded, *noise = mask + padded, *variance = noise + padded;
    ISA(banded)(&s->outward, gains, changes);
    memcpy(mask, s->empty, D * sizeof(float));
    for (int d = 0; d < padded; d += LANES) {
        const vf gain = vmin(vmax(vload(changes + d), vload(mask + d)), vset(1));
        vstore(changes + d, exponent * vlog(gain));
        if (!s->wants_noise) continue;
        const vf speech = gain * gain, rest = vmax(1 - speech, vset(s->least_noise));
        vstore(mask + d, speech * speech / (speech * speech + rest * rest));
        vstore(noise + d, exponent / 2 * vlog(rest));
    }
    if (s->wants_variance) ISA(banded)(&s->outward, variances, variance);
    for (int d = 0; d < D; d++) out[d] = noisy[d] + changes[d];
    for (int d = 0; d < D; d++) out[step + d] = s->wants_noise ? mask[d] : 0;
    for (int d = 0; d < D; d++) out[2 * step + d] = s->wants_noise ? noisy[d] + noise[d] : 0;
    for (int d = 0; d < D; d++) out[3 * step + d] = exponent * exponent / 4 * variance[d];
}
