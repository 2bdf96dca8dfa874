/* The Stft of stft.py, a frame at a time, for one instruction set. */

#include "fourier.h"

#ifndef STFT_TYPES
#define STFT_TYPES
typedef struct {
    Fourier fourier;
    int hop;
    const float *windows; /* 2, size: for analysis and synthesis, with the transforms' scales */
    float *frame;         /* size: the samples to analyse */
    float *spectrum;      /* 2, stride */
    float *sums;          /* size: the frames so far, overlapped. Their first hop is complete. */
    float *work;
} Stft;

/* From Stft.parts. Returns `more` zeros of the state's own for the caller. Like borrow(), it may set an error. */
static float *start_stft(Owned *state, PyObject *parts, Stft *s, Py_ssize_t more) {
    PyObject *fourier, *windows;
    if (PyErr_Occurred() || !PyArg_Parse(parts, "(OiO)", &fourier, &s->hop, &windows)) return NULL;
    borrow_fourier(&state->views, fourier, &s->fourier);
    s->windows = borrow(&state->views, windows, 'f', 2 * s->fourier.size, READ);
    if (s->windows && (s->hop < 1 || s->fourier.size % s->hop)) PyErr_Format(PyExc_ValueError, "impossible sizes");
    const Py_ssize_t room = fourier_work(&s->fourier);
    if (!(s->frame = own_floats(state, 4 * room + 2 * s->fourier.stride + more))) return NULL;
    s->sums = s->frame + room, s->work = s->sums + room, s->spectrum = s->work + 2 * room;
    return s->spectrum + 2 * s->fourier.stride;
}
#endif

/* `samples` may be the frame itself. */
INLINE void ISA(stft_analyse)(Stft *s, const float *samples) {
    const int size = s->fourier.size;
    for (int n = 0; n < size; n++) s->frame[n] = samples[n] * s->windows[n];
    ISA(analyse)(&s->fourier, s->frame, s->work, s->spectrum);
}

/* Moves the sums on by a hop, and adds the spectrum's frame unless it is empty. */
INLINE void ISA(stft_synthesise)(Stft *s, int is_empty) {
    const int size = s->fourier.size;
    float *restrict sums = s->sums;
    memmove(sums, sums + s->hop, (size - s->hop) * sizeof(float));
    memset(sums + size - s->hop, 0, s->hop * sizeof(float));
    if (is_empty) return;
    const float *frame = ISA(synthesise)(&s->fourier, s->spectrum, s->work), *dual = s->windows + size;
    for (int n = 0; n < size; n++) sums[n] += frame[n] * dual[n];
}
