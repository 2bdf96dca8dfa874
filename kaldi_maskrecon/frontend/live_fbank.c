/* The binding of live log-Mel features; live_fbank.py is its only caller, and has the plain reference. */

#include "stream.h"

#define KERNEL "../frontend/live_fbank_pass.h"
#include "each_isa.h"

static PyObject *push(PyObject *self, PyObject *samples) {
    Fbank *f = state_of(self);
    Queue *held = f->owned.queues;
    Views views = {0};
    PyObject *made;
    Py_ssize_t count;
    const float *in = borrow_rows(&views, samples, 1, &count);
    enqueue(held, in, count);
    const Py_ssize_t frames = held->size < f->start + f->size ? 0 : 1 + (held->size - f->start - f->size) / f->shift;
    float *out = NEW_ARRAY(&views, &made, frames, f->filters.columns);
    COMPUTE_FRAMES(frames, {
        for (Py_ssize_t t = 0; t < frames; t++, f->start += f->shift)
            FOR_LANES(f->lanes, log_mel)(f, held->front + f->start, out + t * f->filters.columns);
        const Py_ssize_t used = Py_MIN(f->start, held->size);
        dequeue(held, used), f->start -= used;
    })
    return release_made(&views, made);
}

static PyObject *live_fbank(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"push", push, METH_O, NULL}, {0}};
    PyObject *window, *fourier, *filters;
    Fbank *f = new_state(sizeof *f);
    if (!f) return NULL;
    if (PyArg_ParseTuple(args, "i(iipp)fOOO", &f->lanes, &f->size, &f->shift, &f->removes_mean, &f->use_power,
                         &f->emphasis, &window, &fourier, &filters) &&
        check_lanes(f->lanes)) {
        f->window = borrow(&f->owned.views, window, 'f', f->size, READ);
        borrow_fourier(&f->owned.views, fourier, &f->fourier);
        borrow_banded(&f->owned.views, filters, &f->filters);
        if (!PyErr_Occurred() &&
            (f->size < 1 || f->size > f->fourier.size || f->shift < 1 || f->filters.depth != f->fourier.bins))
            PyErr_Format(PyExc_ValueError, "impossible sizes");
        f->space = own_floats(&f->owned, 3 * fourier_work(&f->fourier) + 2 * f->fourier.stride + f->filters.padded);
    }
    return bind_state(&f->owned, functions);
}

static PyMethodDef live_fbanks[] = {{"live_fbank", live_fbank, METH_VARARGS, NULL}, {0}};
EXPORT(live_fbanks)
