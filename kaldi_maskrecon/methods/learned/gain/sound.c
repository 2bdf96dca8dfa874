/* The binding of the way to the network and back, and its queues; sound.py is its only caller, and has the plain
 * reference. */

#include "stream.h"

#include "../../../frontend/silence.h"

#define KERNEL "../methods/learned/gain/sound_pass.h"
#include "each_isa.h"

/* The network's frame for this one of ours. */
static Py_ssize_t place_of(const Sound *s, Py_ssize_t frame) { return frame < 0 ? -1 : frame * s->pace + 1e-6; }

static PyObject *is_broken(PyObject *self, PyObject *frames) {
    const int D = ((Sound *)state_of(self))->inward.depth;
    Views views = {0};
    Py_ssize_t count, t = 0;
    const float *in = borrow_rows(&views, frames, D, &count);
    while (t < count && !is_silent(in + t * D, D)) t++;
    return release_with(&views, t < count);
}

static PyObject *to_network(PyObject *self, PyObject *args) {
    Sound *s = state_of(self);
    Queue *waiting = s->owned.queues;
    Views views = {0};
    PyObject *frames, *made;
    Py_ssize_t count;
    int last;
    if (!PyArg_ParseTuple(args, "Op", &frames, &last)) return NULL;
    const int D = s->inward.depth;
    const float *in = borrow_rows(&views, frames, D, &count);
    const Py_ssize_t first = s->given + waiting->size / D;
    const Py_ssize_t rows = s->is_unpaired + place_of(s, first + count - 1) - place_of(s, first - 1);
    const Py_ssize_t whole = (rows + last) / STEP_FRAMES * STEP_FRAMES;
    float *out = NEW_ARRAY(&views, &made, whole, B);
    enqueue(waiting, in, count * D);
    COMPUTE_FRAMES(count, {
        Py_ssize_t row = 0;
        if (s->is_unpaired && whole) memcpy(out + B * row++, s->newest, sizeof s->newest);
        for (Py_ssize_t t = 0; t < count; t++) {
            Py_ssize_t repeats = place_of(s, first + t) - place_of(s, first + t - 1);
            if (repeats) FOR_LANES(s->lanes, to_grid)(s, in + t * D);
            for (; repeats && row < whole; repeats--) memcpy(out + B * row++, s->newest, sizeof s->newest);
        }
        if (row < whole) memcpy(out + B * row, s->newest, sizeof s->newest);
        s->is_unpaired = rows > whole;
    })
    return release_made(&views, made);
}

static PyObject *from_network(PyObject *self, PyObject *args) {
    Sound *s = state_of(self);
    Queue *waiting = s->owned.queues;
    Views views = {0};
    PyObject *estimates, *made;
    Py_ssize_t count, ready = 0;
    int last;
    if (!PyArg_ParseTuple(args, "Op", &estimates, &last)) return NULL;
    const int D = s->inward.depth;
    const float *gains = borrow_rows(&views, estimates, B, &count);
    count /= 2;
    while (ready < waiting->size / D && place_of(s, s->given + ready) < s->estimated + count) ready++;
    float *out = NEW_ARRAY(&views, &made, 4, ready, D);
    COMPUTE_FRAMES(ready, {
        for (Py_ssize_t t = 0; t < ready; t++) {
            const Py_ssize_t row = place_of(s, s->given + t) - s->estimated;
            const float *gain = row < 0 ? s->latest[0] : gains + row * B, *variance = gain + (row < 0 ? 1 : count) * B;
            FOR_LANES(s->lanes, outputs)(s, waiting->front + t * D, gain, variance, out + t * D, ready * D);
        }
        for (int i = 0; count && i < 2; i++) memcpy(s->latest[i], gains + ((i + 1) * count - 1) * B, sizeof *s->latest);
        dequeue(waiting, last ? waiting->size : ready * D);
        s->given = last ? 0 : s->given + ready, s->estimated = last ? 0 : s->estimated + count;
    })
    return release_made(&views, made);
}

static PyObject *gain_sound(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"is_broken", is_broken, METH_O, NULL},
                                      {"to_network", to_network, METH_VARARGS, NULL},
                                      {"from_network", from_network, METH_VARARGS, NULL},
                                      {0}};
    PyObject *inward, *outward, *white, *empty;
    Sound *s = new_state(sizeof *s);
    if (!s) return NULL;
    if (PyArg_ParseTuple(args, "i(OOOO)df(pp)f", &s->lanes, &inward, &outward, &white, &empty, &s->pace, &s->exponent,
                         &s->wants_noise, &s->wants_variance, &s->least_noise) &&
        check_lanes(s->lanes)) {
        borrow_banded(&s->owned.views, inward, &s->inward);
        borrow_banded(&s->owned.views, outward, &s->outward);
        s->white = borrow(&s->owned.views, white, 'f', s->inward.depth, READ);
        s->empty = borrow(&s->owned.views, empty, 'f', s->inward.depth, READ);
        if (s->empty && (s->inward.columns != B || s->outward.depth != B || s->outward.columns != s->inward.depth ||
                         !(s->pace > 0 && s->pace < 100)))
            PyErr_Format(PyExc_ValueError, "impossible sizes");
        s->rows = own_floats(&s->owned, 4 * s->outward.padded);
    }
    return bind_state(&s->owned, functions);
}

static PyMethodDef sounds[] = {{"gain_sound", gain_sound, METH_VARARGS, NULL}, {0}};
EXPORT(sounds)
