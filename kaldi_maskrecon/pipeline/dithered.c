/* Finds dithered silence in a stream; dithered.py is its only caller, and its Judge is the plain reference. */

#include "stream.h"

#include "../frontend/silence.h"

enum { BANDS = 4, OVERLAP = 2 }; /* As in dithered.py and silence.py. */

typedef struct {
    Owned owned;
    int D;
    const float *white, *bands, *freedom; /* D; D, BANDS; BANDS */
    float exponent, low, high, slack, floor;
    double share_of_sound, share_of_blanks;
    unsigned empties, nears, blanks;     /* A bit for each of the latest frames, the newest lowest. */
    Py_ssize_t near, sound, blank_count; /* the evidence */
} Judge;

/* Whether Dither.white_levels() finds a level. `rough` is the frame's mean, less that of white noise. */
static int is_blank(const Judge *j, const float *frame, float rough) {
    if (!(rough * j->exponent < j->high && rough * j->exponent > j->low - 2)) return 0;
    float pooled[BANDS] = {0}, sum = 0, freedom = 0;
    for (int d = 0; d < j->D; d++) {
        const float ratio = expf(Py_MAX(Py_MIN(frame[d] - j->white[d], 60), -60));
        for (int b = 0; b < BANDS; b++) pooled[b] += ratio * j->bands[d * BANDS + b];
    }
    for (int b = 0; b < BANDS; b++) sum += pooled[b] * j->freedom[b], freedom += j->freedom[b];
    const float level = logf(sum / freedom) * j->exponent;
    int fits = level > j->low && level < j->high;
    for (int b = 0; fits && b < BANDS; b++) {
        const float root = sqrtf(j->freedom[b]);
        fits = fabsf((logf(pooled[b]) * j->exponent - level) * root + 0.5f) < 4 + j->slack * root;
    }
    return fits;
}

static int is_silence(Judge *j, const float *frame) {
    float sum = 0;
    int below = 0;
    for (int d = 0; d < j->D; d++) sum += frame[d] - j->white[d], below += frame[d] < j->white[d] + j->floor;
    const int blank = is_blank(j, frame, sum / j->D);
    j->blanks = j->blanks << 1 | blank, j->nears = j->nears << 1 | (3 * below > j->D);
    j->empties = j->empties << 1 | (blank || is_silent(frame, j->D));
    const int sound = !(j->empties & ((2 << 2 * OVERLAP) - 1));
    j->near += sound & j->nears >> OVERLAP, j->sound += sound, j->blank_count += blank;
    const int is_noise = j->near > Py_MIN(j->share_of_sound * j->sound, j->share_of_blanks * j->blank_count);
    return (j->blanks & 3) == 3 && (j->near < 3 || !is_noise);
}

static PyObject *judge(PyObject *self, PyObject *frames) {
    Judge *j = state_of(self);
    Views views = {0};
    Py_ssize_t count;
    const float *in = borrow_rows(&views, frames, j->D, &count);
    PyObject *rows = PyList_New(0);
    for (Py_ssize_t t = 0; rows && t < count; t++) {
        if (!is_silence(j, in + t * j->D)) continue;
        PyObject *row = PyLong_FromSsize_t(t);
        if (!row || PyList_Append(rows, row) < 0) Py_CLEAR(rows);
        Py_XDECREF(row);
    }
    return release_made(&views, rows);
}

static PyObject *dither_judge(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"judge", judge, METH_O, NULL}, {0}};
    PyObject *white, *bands, *freedom;
    Judge *j = new_state(sizeof *j);
    if (!j) return NULL;
    if (PyArg_ParseTuple(args, "(iOOO)(ffff)(fdd)", &j->D, &white, &bands, &freedom, &j->exponent, &j->low, &j->high,
                         &j->slack, &j->floor, &j->share_of_sound, &j->share_of_blanks)) {
        if (j->D < 1) PyErr_Format(PyExc_ValueError, "impossible sizes");
        j->white = borrow(&j->owned.views, white, 'f', j->D, READ);
        j->bands = borrow(&j->owned.views, bands, 'f', (Py_ssize_t)j->D * BANDS, READ);
        j->freedom = borrow(&j->owned.views, freedom, 'f', BANDS, READ);
    }
    return bind_state(&j->owned, functions);
}

static PyMethodDef judges[] = {{"dither_judge", dither_judge, METH_VARARGS, NULL}, {0}};
EXPORT(judges)
