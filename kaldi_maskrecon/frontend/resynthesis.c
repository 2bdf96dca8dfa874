/* The binding of gains on audio, and its queues; resynthesis.py is its only caller, and has the plain reference. */

#include "stream.h"

#include <math.h>

#define KERNEL "../frontend/resynthesis_pass.h"
#include "each_isa.h"

static PyObject *add_changes(PyObject *self, PyObject *changes) {
    Shaper *s = state_of(self);
    Views views = {0};
    Py_ssize_t rows;
    const float *in = borrow_rows(&views, changes, s->to_bins.depth, &rows);
    enqueue(s->owned.queues + CHANGES, in, rows * s->to_bins.depth);
    return release(&views);
}

/* Queues the samples and each whole hop's offset; at the end, also the padding that completes the last frames. */
static void take(Shaper *s, const float *in, Py_ssize_t count, int last) {
    Queue *held = s->owned.queues + SAMPLES, *offsets = s->owned.queues + OFFSETS;
    const Py_ssize_t hop = s->stft.hop;
    if (!enqueue(held, in, count)) return;
    s->taken += count;
    const Py_ssize_t first = offsets->size, hops = held->size / hop - first;
    float *found = enqueue(offsets, NULL, hops);
    COMPUTE_FRAMES(hops, for (Py_ssize_t t = 0; t < hops; t++)
                             found[t] = FOR_LANES(s->lanes, offset)(&s->offset, held->front + (first + t) * hop, hop))
    if (!last) return;
    const Py_ssize_t padding = s->stft.fourier.size - hop + (hop - s->taken % hop) % hop;
    float *added = enqueue(held, NULL, padding);
    for (Py_ssize_t n = 0; added && n < padding; n++) added[n] = s->offset.latest;
    const Py_ssize_t rest = held->size / hop - offsets->size;
    added = enqueue(offsets, NULL, rest);
    for (Py_ssize_t t = 0; added && t < rest; t++) added[t] = s->offset.latest;
}

/* Where in the queue the change of the `ahead`th frame from now is. */
static Py_ssize_t row_of(const Shaper *s, Py_ssize_t ahead) {
    const Py_ssize_t place = llrint(s->first_place + s->pace * (s->frames + ahead));
    return Py_MAX(place - s->changes_from, 0);
}

static PyObject *push(PyObject *self, PyObject *args) {
    Shaper *s = state_of(self);
    Queue *held = s->owned.queues + SAMPLES, *offsets = s->owned.queues + OFFSETS, *changes = s->owned.queues + CHANGES;
    Views views = {0};
    PyObject *samples, *made;
    Py_ssize_t count, frames = 0;
    int last;
    if (!PyArg_ParseTuple(args, "Op", &samples, &last)) return NULL;
    const float *in = borrow_rows(&views, samples, 1, &count);
    take(s, in, count, last);
    const Py_ssize_t hop = s->stft.hop, lead = s->stft.fourier.size / hop - 1, channels = s->to_bins.depth;
    const Py_ssize_t known = changes->size / channels, start = (s->frames - lead) * hop;
    while (frames < offsets->size - lead && (last || row_of(s, frames) < known)) frames++;
    const Py_ssize_t from = Py_MAX(-start, 0), to = Py_MAX(Py_MIN(frames * hop, s->taken - start), from);
    float *out = NEW_ARRAY(&views, &made, to - from);
    COMPUTE_FRAMES(frames, {
        Py_ssize_t row = 0;
        for (Py_ssize_t t = 0; t < frames; t++) {
            row = known ? Py_MIN(row_of(s, t), known - 1) : 0;
            if (known)
                FOR_LANES(s->lanes, add_frame)(s, held->front + t * hop, offsets->front + t, changes->front + row * channels);
            const Py_ssize_t stop = Py_MIN((t + 1) * hop, to);
            for (Py_ssize_t n = Py_MAX(t * hop, from); n < stop; n++) out[n - from] = held->front[n] + s->stft.sums[n - t * hop];
        }
        dequeue(held, frames * hop), dequeue(offsets, frames), dequeue(changes, row * channels);
        s->frames += frames, s->changes_from += row;
    })
    return release_made(&views, made);
}

static PyObject *resynthesis(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"add_changes", add_changes, METH_O, NULL}, {"push", push, METH_VARARGS, NULL}, {0}};
    PyObject *stft, *to_bins;
    float most_gain;
    Shaper *s = new_state(sizeof *s);
    if (!s) return NULL;
    if (PyArg_ParseTuple(args, "iOOffdd", &s->lanes, &stft, &to_bins, &s->exponent, &most_gain, &s->first_place, &s->pace) &&
        check_lanes(s->lanes)) {
        s->most_log_gain = logf(most_gain);
        borrow_banded(&s->owned.views, to_bins, &s->to_bins);
        s->gains = start_stft(&s->owned, stft, &s->stft, s->to_bins.padded + s->to_bins.depth + BAND_UNIT);
        if (s->gains && s->to_bins.columns != s->stft.fourier.bins) PyErr_Format(PyExc_ValueError, "impossible sizes");
        if (enqueue(s->owned.queues + SAMPLES, NULL, s->stft.fourier.size - s->stft.hop))
            enqueue(s->owned.queues + OFFSETS, NULL, s->stft.fourier.size / s->stft.hop - 1);
    }
    return bind_state(&s->owned, functions);
}

static PyMethodDef resyntheses[] = {{"resynthesis", resynthesis, METH_VARARGS, NULL}, {0}};
EXPORT(resyntheses)
