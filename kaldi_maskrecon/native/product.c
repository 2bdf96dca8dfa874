/* The binding of the banded product; product.py is its only caller. */

#include "stream.h"

#define KERNEL "banded.h"
#include "each_isa.h"

static PyObject *product(PyObject *self, PyObject *args) {
    Banded b = {0};
    Views views = {0};
    int lanes;
    Py_ssize_t rows;
    PyObject *parts, *frames, *made;
    if (!PyArg_ParseTuple(args, "iOO", &lanes, &parts, &frames) || !check_lanes(lanes)) return NULL;
    borrow_banded(&views, parts, &b);
    const float *in = borrow_rows(&views, frames, b.depth, &rows);
    float *out = NEW_ARRAY(&views, &made, rows, b.padded);
    COMPUTE_FRAMES(rows, for (Py_ssize_t t = 0; t < rows; t++) FOR_LANES(lanes, banded)(&b, in + t * b.depth, out + t * b.padded))
    return release_made(&views, made);
}

static PyMethodDef products[] = {{"banded_product", product, METH_VARARGS, NULL}, {0}};
EXPORT(products)
