/* The range of a few floats; extremes.py is its only caller. */

#include "stream.h"

#include <math.h>

typedef float Four __attribute__((vector_size(16)));
typedef int32_t Mask __attribute__((vector_size(16)));

static inline Four either(Mask mask, Four yes, Four no) { return (Four)((mask & (Mask)yes) | (~mask & (Mask)no)); }

static PyObject *extremes(PyObject *self, PyObject *array) {
    Views views = {0};
    Py_ssize_t count, at = 0;
    const float *values = borrow_rows(&views, array, 1, &count);
    Four lows = INFINITY - (Four){0}, highs = -lows, next;
    Mask odd = {0};
    for (; at + 4 <= count; at += 4) {
        memcpy(&next, values + at, sizeof next);
        lows = either(next < lows, next, lows), highs = either(next > highs, next, highs), odd |= next != next;
    }
    float low = INFINITY, high = -INFINITY;
    int has_nan = 0;
    for (int i = 0; i < 4; i++) low = Py_MIN(low, lows[i]), high = Py_MAX(high, highs[i]), has_nan |= odd[i];
    for (; at < count; at++) low = Py_MIN(low, values[at]), high = Py_MAX(high, values[at]), has_nan |= isnan(values[at]);
    return release_made(&views, Py_BuildValue("ff", has_nan ? NAN : low, has_nan ? NAN : high));
}

static PyMethodDef ranges[] = {{"extremes", extremes, METH_O, NULL}, {0}};
EXPORT(ranges)
