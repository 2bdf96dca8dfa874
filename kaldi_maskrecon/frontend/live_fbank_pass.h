/* One frame's log-Mel features, by the steps of framing.py, for one instruction set. */

#include "banded.h"
#include "fourier.h"

#ifndef FBANK_TYPES
#define FBANK_TYPES
#include <float.h>

typedef struct {
    Owned owned; /* Its first queue holds the samples. */
    int lanes, size, shift, removes_mean, use_power;
    float emphasis;
    Py_ssize_t start; /* Of the next frame in the queue. It may lie beyond the end. */
    const float *window;
    Fourier fourier;
    Banded filters;
    float *space; /* The padded frame, the transform's work, the spectrum and the energies. */
} Fbank;
#endif

static TARGET void ISA(log_mel)(const Fbank *f, const float *samples, float *out) {
    const int size = f->size, stride = f->fourier.stride;
    float *restrict frame = f->space, *work = frame + fourier_work(&f->fourier);
    float *spectrum = work + 2 * fourier_work(&f->fourier), *energies = spectrum + 2 * stride;
    const float emphasis = f->emphasis;
    float mean = f->removes_mean ? ISA(total)(samples, size) / size : 0;
    if (fabsf(mean - samples[0]) < 1e-5f * fabsf(samples[0])) mean = samples[0]; /* as in condition_frames */
    frame[0] = (1 - emphasis) * (samples[0] - mean) * f->window[0];
    for (int n = 1; n < size; n++) frame[n] = ((samples[n] - mean) - emphasis * (samples[n - 1] - mean)) * f->window[n];
    ISA(analyse)(&f->fourier, frame, work, spectrum);
    for (int k = 0; k < stride; k += LANES) {
        const vf re = vload(spectrum + k), im = vload(spectrum + stride + k);
        vstore(spectrum + k, re * re + im * im);
    }
    if (!f->use_power)
        for (int k = 0; k < stride; k++) spectrum[k] = __builtin_sqrtf(spectrum[k]);
    ISA(banded)(&f->filters, spectrum, energies);
    for (int d = 0; d < f->filters.padded; d += LANES) vstore(energies + d, vlog(vmax(vload(energies + d), vset(FLT_EPSILON))));
    memcpy(out, energies, f->filters.columns * sizeof(float));
}
