/* The Python binding of the recogniser's state likelihoods; likelihoods.py is its only caller. */

#include "binding.h"

#define TALL 4
#define WIDE 3

typedef struct {
    Py_ssize_t B, W, G, P;
    const float *coefficients; /* G, W */
    const int *first;          /* P + 1: where each state's Gaussians begin */
    const float *terms;        /* B, W, WIDE * LANES */
    float *joint;              /* G, WIDE * LANES; overwritten */
    float *result;             /* B, P, WIDE * LANES */
} Likelihoods;

#define KERNEL "../evaluation/gmm/likelihoods_block.h"
#include "each_isa.h"

static PyObject *state_likelihoods(PyObject *self, PyObject *args) {
    Likelihoods l;
    int lanes;
    PyObject *coefficients, *first, *terms, *joint, *result;
    if (!PyArg_ParseTuple(args, "i(nnnn)OOOOO", &lanes, &l.B, &l.W, &l.G, &l.P, &coefficients, &first, &terms,
                          &joint, &result) ||
        !check_lanes(lanes))
        return NULL;
    Views views = {0};
    l.first = borrow(&views, first, 'i', l.P + 1, READ);
    int possible = l.first && l.B >= 0 && l.W > 0 && l.G % TALL == 0;
    for (Py_ssize_t p = 0; possible && p <= l.P; p++) possible = l.first[p] >= 0 && l.first[p] <= l.G;
    l.coefficients = borrow(&views, coefficients, 'f', l.G * l.W, READ);
    l.terms = borrow(&views, terms, 'f', l.B * l.W * WIDE * lanes, READ);
    l.joint = borrow(&views, joint, 'f', l.G * WIDE * lanes, WRITE);
    l.result = borrow(&views, result, 'f', l.B * l.P * WIDE * lanes, WRITE);
    if (!PyErr_Occurred() && !possible) PyErr_Format(PyExc_ValueError, "impossible mixtures");
    COMPUTE(FOR_LANES(lanes, score_blocks)(&l))
    return release(&views);
}

static PyMethodDef likelihoods[] = {{"state_likelihoods", state_likelihoods, METH_VARARGS, NULL}, {0}};
EXPORT(likelihoods)
