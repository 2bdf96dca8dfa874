/* The binding of a residual block's forward and backward pass; block.py is its only caller. */

#include "binding.h"

typedef struct {
    int N, T, S, C, reach;
    const float *time, *frequency; /* 3 C + 1, C */
    const float *state;            /* N, T, S, C */
    float *hidden;                 /* N, T, S + 2, C: written going forward, read going backward */
    float *out;                    /* N, T, S, C: the new state, or the slopes at the old one */
    const float *slopes;           /* N, T, S, C: at the new state; NULL going forward */
    float *time_gradient, *frequency_gradient; /* 3 C + 1, C: added to */
    float *work;                               /* (T + 1) S + 2, C */
} Block;

#define KERNEL "../training/gain/block_pass.h"
#include "each_isa.h"

static PyObject *gain_block(PyObject *self, PyObject *args) {
    Block b = {0};
    int lanes;
    PyObject *time, *frequency, *state, *hidden, *out, *slopes = NULL, *by_time, *by_frequency, *work;
    if (!PyArg_ParseTuple(args, "i(iiii)iOOOOO|(OOOO)", &lanes, &b.N, &b.T, &b.S, &b.C, &b.reach, &time, &frequency,
                          &state, &hidden, &out, &slopes, &by_time, &by_frequency, &work) ||
        !check_lanes(lanes))
        return NULL;
    if (b.N < 0 || b.T < 0 || b.S < 1 || b.C < 1 || b.C % COLUMN_UNIT || b.reach < 1)
        return PyErr_Format(PyExc_ValueError, "impossible sizes");
    const Py_ssize_t C = b.C, steps = (Py_ssize_t)b.N * b.T, layer = (3 * C + 1) * C;
    Views views = {0};
    b.time = borrow(&views, time, 'f', layer, READ);
    b.frequency = borrow(&views, frequency, 'f', layer, READ);
    b.state = borrow(&views, state, 'f', steps * b.S * C, READ);
    b.hidden = borrow(&views, hidden, 'f', steps * (b.S + 2) * C, WRITE);
    b.out = borrow(&views, out, 'f', steps * b.S * C, WRITE);
    if (slopes) {
        b.slopes = borrow(&views, slopes, 'f', steps * b.S * C, READ);
        b.time_gradient = borrow(&views, by_time, 'f', layer, WRITE);
        b.frequency_gradient = borrow(&views, by_frequency, 'f', layer, WRITE);
        b.work = borrow(&views, work, 'f', ((b.T + 1) * (Py_ssize_t)b.S + 2) * C, WRITE);
    }
    COMPUTE((slopes ? FOR_LANES(lanes, backward) : FOR_LANES(lanes, forward))(&b))
    return release(&views);
}

static PyMethodDef block[] = {{"gain_block", gain_block, METH_VARARGS, NULL}, {0}};
EXPORT(block)
