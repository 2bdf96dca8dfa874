/* Live dereverberation, hop by hop between two times of learning, for one instruction set. */

#include "../frontend/stft.h"

#ifndef LIVE_WPE_TYPES
#define LIVE_WPE_TYPES
typedef struct {
    Owned owned;
    Stft stft;
    int lanes, low, bins; /* The band's first bin, and how many it has. */
    int past, batch, taps, filled;
    int least_zeros, run;   /* Zeros in a row that make digital silence; equal samples in a row so far. */
    float previous;
    int sound;              /* The samples since digital silence, up to a frame. */
    int has_begun, in_hop;  /* The second is how many samples of the hop have come. */
    float share, trust;     /* The user's share of the reverberation, and the judge's. */
    float *held;            /* size: the frame that is filling */
    float *frames;          /* past + batch, bins: complex */
    char *counted;          /* batch */
    const float *filters;   /* taps, bins: complex */
} Live;
#endif

/* The spectrum becomes the sum over the taps of conj(filter) frame, from the newest frame back. */
INLINE void ISA(predict_ahead)(Live *w, const float *newest) {
    const int width = 2 * w->bins, stride = w->stft.fourier.stride;
    float *straight = w->stft.work, *crossed = straight + fourier_work(&w->stft.fourier), *spectrum = w->stft.spectrum;
    for (int next = 0; next < width; next += LANES) {
        const int at = Py_MIN(next, width - LANES);
        vf same = vset(0), other = vset(0);
        for (int k = 0; k < w->taps; k++) {
            const vf filter = vload(w->filters + k * width + at), frame = vload(newest - k * width + at);
            vf swapped;
            for (int lane = 0; lane < LANES; lane++) swapped[lane] = frame[lane ^ 1];
            same += filter * frame, other += filter * swapped;
        }
        vstore(straight + at, same), vstore(crossed + at, other);
    }
    memset(spectrum, 0, 2 * stride * sizeof(float));
    float *restrict re = spectrum + w->low, *restrict im = re + stride;
    const float trust = w->trust;
    for (Py_ssize_t k = 0, bins = w->bins; k < bins; k++)
        re[k] = trust * (straight[2 * k] + straight[2 * k + 1]), im[k] = trust * (crossed[2 * k] - crossed[2 * k + 1]);
}

INLINE void ISA(end_hop)(Live *w) {
    const int size = w->stft.fourier.size;
    const float *re = w->stft.spectrum + w->low, *im = re + w->stft.fourier.stride;
    float *restrict frame = w->frames + 2 * (w->past + w->filled) * w->bins;
    ISA(stft_analyse)(&w->stft, w->held);
    for (Py_ssize_t k = 0, bins = w->bins; k < bins; k++) frame[2 * k] = re[k], frame[2 * k + 1] = im[k];
    w->counted[w->filled++] = w->sound == size;
    if (w->trust) ISA(predict_ahead)(w, frame);
    ISA(stft_synthesise)(&w->stft, !w->trust);
    memmove(w->held, w->held + w->stft.hop, (size - w->stft.hop) * sizeof(float));
    w->in_hop = 0;
}

/* Takes samples until the batch is full, and returns how many. */
static TARGET Py_ssize_t ISA(fill_batch)(Live *w, const float *in, Py_ssize_t count, float *restrict out) {
    const int hop = w->stft.hop, size = w->stft.fourier.size;
    const float share = w->share;
    for (int n = 0; !w->has_begun && n < size; n++) w->held[n] = in[0]; /* An offset must not start with a step. */
    w->has_begun = 1;
    Py_ssize_t done = 0;
    while (done < count && w->filled < w->batch) {
        const int taken = Py_MIN(hop - w->in_hop, count - done);
        const float *changes = w->stft.sums + w->in_hop;
        int run = w->run, sound = w->sound;
        float previous = w->previous;
        memcpy(w->held + size - hop + w->in_hop, in + done, taken * sizeof(float));
        for (int n = 0; n < taken; n++, done++) {
            run = in[done] == previous ? run + 1 : 1, previous = in[done];
            if (run < (previous ? hop : w->least_zeros)) out[done] = in[done] - share * changes[n], sound++;
            else out[done] = in[done], sound = 0;
        }
        w->previous = previous, w->run = Py_MIN(run, size + w->least_zeros), w->sound = Py_MIN(sound, size);
        if ((w->in_hop += taken) == hop) ISA(end_hop)(w);
    }
    return done;
}
