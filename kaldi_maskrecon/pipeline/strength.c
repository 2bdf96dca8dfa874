/* The binding of a share of a method's change; strength.py is its only caller, and has the plain reference. */

#include "stream.h"

#define KERNEL "../pipeline/strength_pass.h"
#include "each_isa.h"

static PyObject *at_strength(PyObject *self, PyObject *args) {
    Views views = {0};
    int lanes;
    float kept, taken, exponent;
    Py_ssize_t count, other;
    PyObject *estimate, *noisy, *made;
    if (!PyArg_ParseTuple(args, "ifffOO", &lanes, &kept, &taken, &exponent, &estimate, &noisy) || !check_lanes(lanes))
        return NULL;
    const float *estimates = borrow_rows(&views, estimate, 1, &count), *inputs = borrow_rows(&views, noisy, 1, &other);
    if (PyErr_Occurred()) return release(&views);
    if (count != other) PyErr_Format(PyExc_ValueError, "the arrays differ in size");
    float *out = new_array(&views, &made, views.view[0].ndim, views.view[0].shape);
    COMPUTE_FRAMES(views.view[0].shape[0], FOR_LANES(lanes, weaken)(kept, taken, exponent, estimates, inputs, count, out))
    return release_made(&views, made);
}

static PyMethodDef strengths[] = {{"at_strength", at_strength, METH_VARARGS, NULL}, {0}};
EXPORT(strengths)
