/* The binding of live dereverberation. Its only caller, and its plain reference, is LiveDereverberation in
 * pipeline/room.py. The learning stays with live_wpe.py. */

#include "stream.h"

#define KERNEL "../spatial/live_wpe_pass.h"
#include "each_isa.h"

static PyObject *push(PyObject *self, PyObject *args) {
    Live *w = state_of(self);
    Views views = {0};
    PyObject *samples, *end_batch, *made;
    Py_ssize_t count, done = 0;
    if (!PyArg_ParseTuple(args, "OO", &samples, &end_batch)) return NULL;
    const float *in = borrow_rows(&views, samples, 1, &count);
    float *out = NEW_ARRAY(&views, &made, 1, count);
    while (done < count && !PyErr_Occurred()) {
        COMPUTE_FRAMES(count / w->stft.hop, done += FOR_LANES(w->lanes, fill_batch)(w, in + done, count - done, out + done))
        if (w->filled < w->batch) break;
        PyObject *share = PyObject_CallNoArgs(end_batch);
        w->filled = 0, w->trust = share ? PyFloat_AsDouble(share) : 0;
        Py_XDECREF(share);
    }
    return release_made(&views, made);
}

static PyObject *live_wpe(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"push", push, METH_VARARGS, NULL}, {0}};
    PyObject *stft, *frames, *counted, *filters;
    int size;
    Live *w = new_state(sizeof *w);
    if (!w) return NULL;
    if (PyArg_ParseTuple(args, "iiO(ii)(iiiOOO)fi", &w->lanes, &size, &stft, &w->low, &w->bins, &w->past, &w->batch,
                         &w->taps, &frames, &counted, &filters, &w->share, &w->least_zeros) &&
        check_lanes(w->lanes)) {
        if (size < 1 || w->low < 0 || w->bins < 8 || w->bins > size / 2 + 1 - w->low || w->batch < 1 || w->taps < 1 ||
            w->past < w->taps)
            PyErr_Format(PyExc_ValueError, "impossible sizes");
        w->held = start_stft(&w->owned, stft, &w->stft, size);
        if (w->held && size != w->stft.fourier.size) PyErr_Format(PyExc_ValueError, "impossible sizes");
        w->frames = borrow(&w->owned.views, frames, 'f', 2 * ((Py_ssize_t)w->past + w->batch) * w->bins, WRITE);
        w->counted = borrow(&w->owned.views, counted, '?', w->batch, WRITE);
        w->filters = borrow(&w->owned.views, filters, 'f', 2 * (Py_ssize_t)w->taps * w->bins, READ);
        w->previous = 0, w->run = w->least_zeros;
    }
    return bind_state(&w->owned, functions);
}

static PyMethodDef live_wpes[] = {{"live_wpe", live_wpe, METH_VARARGS, NULL}, {0}};
EXPORT(live_wpes)
