/* One frame of resynthesis.py and one hop of offset.py, for one instruction set. */

#include "banded.h"
#include "stft.h"

#ifndef RESYNTHESIS_TYPES
#define RESYNTHESIS_TYPES
/* As in offset.py. */
#define OFFSET_MEMORY 200
#define SURE 25.0
#define HARMLESS 0.01

typedef struct {
    double count, mean, square, variance;
    float latest;
} Offset;

enum { SAMPLES, OFFSETS, CHANGES }; /* the queues */

typedef struct {
    Owned owned;
    int lanes;
    float exponent, most_log_gain;
    double first_place, pace;
    Py_ssize_t frames, taken, changes_from; /* The frames made, the samples taken and the changes used up. */
    Stft stft;
    Banded to_bins;
    Offset offset;
    float *gains; /* Less one: of the bins, and then of the channels. */
} Shaper;
#endif

static TARGET float ISA(offset)(Offset *o, const float *samples, int hop) {
    vf squares = vset(0);
    float rest = 0;
    int n = 0;
    for (; n + LANES <= hop; n += LANES) squares += vload(samples + n) * vload(samples + n);
    _Pragma("GCC unroll 1") for (; n < hop; n++) rest += samples[n] * samples[n];
    const double power = (vsum(squares) + rest) / hop, value = ISA(total)(samples, hop) / hop;
    if (!power) return o->latest = 0;
    o->count += o->count < OFFSET_MEMORY;
    o->mean += (value - o->mean) / o->count;
    o->square += (value * value - o->square) / o->count;
    o->variance += (power - value * value - o->variance) / o->count;
    const double least =
        SURE * (o->square - o->mean * o->mean) / o->count + o->variance * (HARMLESS + 1 / (o->count * o->count));
    return o->latest = o->mean * o->mean > least ? o->mean : 0;
}

/* Adds to the sums what these changes of the channels make of the frame. */
static TARGET void ISA(add_frame)(Shaper *s, const float *samples, const float *offsets, const float *changes) {
    const int hop = s->stft.hop, size = s->stft.fourier.size, stride = s->stft.fourier.stride;
    float *gains = s->gains + s->to_bins.padded, *frame = s->stft.frame, *spectrum = s->stft.spectrum;
    vf largest = vset(0);
    memcpy(gains, changes, s->to_bins.depth * sizeof(float));
    for (int d = 0; d < s->to_bins.depth; d += LANES) {
        const vf change = vload(gains + d), gain = vexp(vmin(change / s->exponent, vset(s->most_log_gain)));
        vstore(gains + d, vselect(change == 0, vset(0), gain - 1)); /* vexp(0) is not quite 1. */
        largest = vmax(largest, vabs(change));
    }
    const int is_changed = vany_above(largest, 0);
    if (is_changed) {
        for (int start = 0; start < size; start += hop, offsets++)
            for (int n = start; n < start + hop; n++) frame[n] = samples[n] - *offsets;
        ISA(stft_analyse)(&s->stft, frame);
        ISA(banded)(&s->to_bins, gains, s->gains);
        for (int k = 0; k < stride; k += LANES) {
            vstore(spectrum + k, vload(spectrum + k) * vload(s->gains + k));
            vstore(spectrum + stride + k, vload(spectrum + stride + k) * vload(s->gains + k));
        }
    }
    ISA(stft_synthesise)(&s->stft, !is_changed);
}
