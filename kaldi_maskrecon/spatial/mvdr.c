/* The binding of the MVDR beamformer; mvdr.py is its only caller. */

#include "binding.h"

#define KERNEL "../spatial/mvdr_pass.h"
#include "each_isa.h"

static PyObject *mvdr(PyObject *self, PyObject *args) {
    Mvdr p;
    int lanes;
    PyObject *spectra, *speech, *noise, *loading, *nearness, *output;
    if (!PyArg_ParseTuple(args, "i(iii)iiiOOOOOO", &lanes, &p.microphones, &p.frames, &p.bins, &p.reference, &p.step,
                          &p.iterations, &spectra, &speech, &noise, &loading, &nearness, &output) ||
        !check_lanes(lanes))
        return NULL;
    if (p.reference < 0 || p.microphones <= p.reference || p.microphones > 64 || p.frames < 1 || p.frames > 1 << 20 ||
        p.bins < 0 || p.step < 1 || p.step > 1 << 20 || p.iterations < 1)
        return PyErr_Format(PyExc_ValueError, "impossible sizes");
    Views views = {0};
    const Py_ssize_t cells = (Py_ssize_t)p.frames * p.bins;
    p.spectra = borrow(&views, spectra, 'f', 2 * p.microphones * cells, READ);
    p.speech = borrow(&views, speech, 'f', cells, READ);
    p.noise = borrow(&views, noise, 'f', cells, READ);
    p.loading = borrow(&views, loading, 'f', p.bins, READ);
    p.nearness = borrow(&views, nearness, 'f', steps_of(&p) * steps_of(&p), READ);
    p.output = borrow(&views, output, 'f', 2 * cells, WRITE);
    p.scratch = aligned_alloc(64, mvdr_vectors(&p) * 2 * WIDEST * sizeof(float));
    if (!p.scratch && !PyErr_Occurred()) PyErr_NoMemory();
    COMPUTE(FOR_LANES(lanes, mvdr)(&p))
    free(p.scratch);
    return release(&views);
}

static PyMethodDef beamformers[] = {{"mvdr", mvdr, METH_VARARGS, NULL}, {0}};
EXPORT(beamformers)
