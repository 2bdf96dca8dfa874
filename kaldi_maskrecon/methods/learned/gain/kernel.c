/* The binding of the gain network's kernel; engine.py is its only caller, and lays out its arrays. */

#include "stream.h"

#include "integer.h"

#include <math.h>

/* As in models/gain.py, planes.py and reference.py. */
enum { STEP_FRAMES = 2, S = 20, SUB_BAND_WIDTH = 4, B = S * SUB_BAND_WIDTH, PLANES = 3, SQUEEZED = 16 };
enum { PATCH = 2 * SUB_BAND_WIDTH * PLANES, HEADS = 2 * STEP_FRAMES * SUB_BAND_WIDTH, MEMORY = 300 };
enum { RECURRENT = 0, BACKWARD = -1, WINDOW = 350, OVERLAP = 50 };
#define LIMIT 6.0f
#define GAIN_FLOOR 0.02f
#define LEAST_LOG_VARIANCE -7.0f
#define MOST_LOG_VARIANCE 4.0f

#define CHUNK 40 /* Steps that go through one stage after another, so that its weights stay in the cache. */
#define MAX_STAGES 32

typedef struct {
    Owned owned;
    int lanes, C, W, num_stages;
    int32_t stages[MAX_STAGES];
    Multiply *multiply;
    const float *weights, *known; /* The layers in the order of their use; B */
    double *level;                /* The frames seen, up to MEMORY, and the running level. */
    float *means;                 /* B */
    float *memory;                /* For each stage: a block's ring of 2 reach steps, an LSTM's state or a window. */
    int filled[MAX_STAGES];       /* The steps that a block has taken, up to its reach; or those in a window. */
    int oldest[MAX_STAGES];       /* in a block's ring */

    /* Of one push. */
    int last;
    Py_ssize_t steps, ready, done; /* Steps that come in, that will come out, and that were written. */
    Py_ssize_t state_size;         /* The floats of the most steps that a stage may give at once. */
    const float *grid;             /* 2 steps, B */
    float *work;                   /* Two states, a block's hidden step, and the layers of a full-band stage. */
    int16_t *rounded;              /* The inputs of one layer. */
    float *out;                    /* 2, 2 ready, B */
} Run;

static Py_ssize_t stage_weights(const Run *r, int stage) {
    const Py_ssize_t C = r->C, W = r->W;
    if (stage > RECURRENT) return 2 * layer_size(3 * C, C);
    return layer_size(C, SQUEEZED) + layer_size(S * SQUEEZED, W) + 2 * layer_size(W, 4 * W) +
           layer_size(W, S * SQUEEZED) + layer_size(SQUEEZED, C);
}

static Py_ssize_t stage_memory(const Run *r, int stage) {
    return stage > RECURRENT ? 2 * stage * S * r->C : 2 * r->W + (stage == BACKWARD) * WINDOW * S * r->C;
}

#define KERNEL "../methods/learned/gain/kernel_pass.h"
#include "each_isa.h"

/* Sets `ready` and `state_size` for the steps that come in, and returns the floats of `work`. */
static Py_ssize_t foresee(Run *r) {
    Py_ssize_t most = Py_MIN(r->steps, CHUNK), ready = r->steps;
    for (int i = 0; i < r->num_stages; i++) {
        const Py_ssize_t stage = r->stages[i], all = ready + r->filled[i], hop = WINDOW - OVERLAP;
        if (stage == BACKWARD) ready = r->last ? all : all < WINDOW ? 0 : (all - OVERLAP) / hop * hop, most += WINDOW - 1;
        else if (r->last) ready = all, most += stage;
        else ready = Py_MAX(all - stage, 0);
    }
    r->ready = ready, r->done = 0, r->state_size = most * S * r->C;
    return 2 * r->state_size + S * r->C + Py_MIN(most, CHUNK) * (S * SQUEEZED + 6 * r->W);
}

static PyObject *push(PyObject *self, PyObject *args) {
    Run *r = state_of(self);
    Views views = {0};
    PyObject *grid, *made;
    Py_ssize_t frames;
    if (!PyArg_ParseTuple(args, "Op", &grid, &r->last)) return NULL;
    r->grid = borrow_rows(&views, grid, B, &frames);
    r->steps = frames / STEP_FRAMES;
    const Py_ssize_t floats = foresee(r), integers = 3 * S * Py_MAX(r->C, PATCH) + CHUNK * Py_MAX(r->W, S * SQUEEZED);
    void *work = PyMem_RawMalloc(floats * sizeof(float) + integers * sizeof(int16_t) + 64); /* Idle streams need none. */
    if (!work) PyErr_NoMemory();
    r->work = on_cache_line(work), r->rounded = (int16_t *)(r->work + floats);
    r->out = NEW_ARRAY(&views, &made, 2, r->ready * STEP_FRAMES, B);
    if (r->steps || r->last) COMPUTE(FOR_LANES(r->lanes, run)(r))
    PyMem_RawFree(work);
    return release_made(&views, made);
}

static void start(Run *r, PyObject *stages, PyObject *weights, PyObject *known, PyObject *level, PyObject *means) {
    Views *views = &r->owned.views;
    int fits = r->C > 0 && r->C <= 4096 && r->C % PANEL == 0 && r->W > 0 && r->W <= 8192 && r->W % PANEL == 0 &&
               r->num_stages >= 0 && r->num_stages <= MAX_STAGES;
    const int32_t *given = fits ? borrow(views, stages, 'i', r->num_stages, READ) : NULL;
    Py_ssize_t num_weights = layer_size(STEP_FRAMES * PATCH, r->C) + S * r->C + layer_size(r->C, HEADS), memory = 0;
    for (int i = 0; given && i < r->num_stages && (fits = given[i] >= BACKWARD && given[i] <= 64); i++)
        r->stages[i] = given[i], num_weights += stage_weights(r, given[i]), memory += stage_memory(r, given[i]);
    if (!fits) PyErr_Format(PyExc_ValueError, "impossible sizes");
    r->multiply = integer_multiply(r->lanes);
    r->weights = borrow(views, weights, 'f', num_weights, READ);
    r->known = borrow(views, known, 'f', B, READ);
    r->level = borrow(views, level, 'd', 2, WRITE);
    r->means = borrow(views, means, 'f', B, WRITE);
    r->memory = own_floats(&r->owned, memory);
}

/* Gives (push,) for a new recording, as Reference has it. */
static PyObject *gain_run(PyObject *self, PyObject *args) {
    static PyMethodDef functions[] = {{"push", push, METH_VARARGS, NULL}, {0}};
    PyObject *stages, *weights, *known, *level, *means;
    Run *r = new_state(sizeof *r);
    if (!r) return NULL;
    if (PyArg_ParseTuple(args, "i(iiiO)OOOO", &r->lanes, &r->C, &r->W, &r->num_stages, &stages, &weights, &known, &level,
                         &means) &&
        check_lanes(r->lanes))
        start(r, stages, weights, known, level, means);
    return bind_state(&r->owned, functions);
}

static PyMethodDef gain[] = {{"gain_run", gain_run, METH_VARARGS, NULL}, {0}};
EXPORT(gain)
