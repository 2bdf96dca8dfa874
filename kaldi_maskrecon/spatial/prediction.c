/* The binding of weighted linear prediction; prediction.py is its only caller. */

#include "binding.h"

#define KERNEL "../spatial/prediction_pass.h"
#include "each_isa.h"

static PyObject *predict(PyObject *self, PyObject *args) {
    Prediction p;
    int lanes;
    PyObject *spectra, *weights, *moments, *filters, *late;
    if (!PyArg_ParseTuple(args, "i(iii)(ii)iiiffOOOOO", &lanes, &p.microphones, &p.frames, &p.bins, &p.low, &p.high,
                          &p.delay, &p.taps, &p.first, &p.loading, &p.relative_loading, &spectra, &weights,
                          &moments, &filters, &late) ||
        !check_lanes(lanes))
        return NULL;
    if (p.microphones < 1 || p.microphones > 64 || p.first < 0 || p.frames < p.first || p.frames > 1 << 24 ||
        p.low < 0 || p.high < p.low || p.bins < p.high || p.delay < 0 || p.delay > 256 ||
        p.taps < 1 || p.taps > 256)
        return PyErr_Format(PyExc_ValueError, "impossible sizes");
    Views views = {0};
    const Py_ssize_t bins = p.bins, size = p.microphones * p.taps, made = (p.frames - p.first) * bins;
    p.spectra = borrow(&views, spectra, 'f', 2 * bins * p.microphones * p.frames, READ);
    p.weights = borrow(&views, weights, 'f', made, READ | OPTIONAL);
    p.moments = borrow(&views, moments, 'f', 2 * bins * (size + p.microphones) * size, WRITE | OPTIONAL);
    p.filters = borrow(&views, filters, 'f', 2 * bins * p.microphones * size, p.weights ? WRITE | OPTIONAL : READ);
    p.late = borrow(&views, late, 'f', 2 * p.microphones * made, WRITE | OPTIONAL);
    p.scratch = aligned_alloc(64, scratch_vectors(&p) * 2 * WIDEST * sizeof(float));
    if (!p.scratch && !PyErr_Occurred()) PyErr_NoMemory();
    COMPUTE(FOR_LANES(lanes, predict)(&p))
    free(p.scratch);
    return release(&views);
}

static PyMethodDef predictions[] = {{"predict", predict, METH_VARARGS, NULL}, {0}};
EXPORT(predictions)
