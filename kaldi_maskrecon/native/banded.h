/* One frame times a matrix that is mostly zeros, such as a filter bank, for one instruction set. See product.py. */

#ifndef BANDED_TYPES
#define BANDED_TYPES
#define BAND_UNIT 16 /* columns, which share a span of rows */

typedef struct {
    int depth, columns, padded; /* The last is `columns`, rounded up to the unit. */
    const float *matrix;        /* depth, padded */
    const int32_t *spans;       /* padded / BAND_UNIT, 2: outside these rows the columns are zero */
} Banded;

/* From Product.parts. Like borrow(), it may set an error. */
static void borrow_banded(Views *views, PyObject *parts, Banded *b) {
    PyObject *matrix, *spans;
    if (PyErr_Occurred() || !PyArg_Parse(parts, "(iiOO)", &b->depth, &b->columns, &matrix, &spans)) return;
    int fits = b->depth > 0 && b->columns > 0 && b->columns < 1 << 24;
    b->padded = fits ? (b->columns + BAND_UNIT - 1) / BAND_UNIT * BAND_UNIT : 0;
    b->matrix = borrow(views, matrix, 'f', (Py_ssize_t)b->depth * b->padded, READ);
    b->spans = borrow(views, spans, 'i', 2 * b->padded / BAND_UNIT, READ);
    for (int i = 0; b->spans && i < 2 * b->padded / BAND_UNIT; i++) fits &= b->spans[i] >= 0 && b->spans[i] <= b->depth;
    if (!fits) PyErr_Format(PyExc_ValueError, "impossible sizes");
}
#endif

/* (depth,) -> (padded,) */
static TARGET __attribute__((noinline)) void ISA(banded)(const Banded *b, const float *frame, float *out) {
    for (int column = 0, unit = 0; column < b->padded; column += BAND_UNIT, unit++) {
        vf sums[BAND_UNIT / LANES] = {0};
        _Pragma("GCC unroll 1") for (Py_ssize_t k = b->spans[2 * unit]; k < b->spans[2 * unit + 1]; k++)
            for (int v = 0; v < BAND_UNIT / LANES; v++)
                sums[v] += frame[k] * vload(b->matrix + k * b->padded + column + v * LANES);
        for (int v = 0; v < BAND_UNIT / LANES; v++) vstore(out + column + v * LANES, sums[v]);
    }
}
