/* The binding of the gain network's kernel; engine.py is its only caller, and lays out its arrays. */

#include "binding.h"

#include <math.h>

/* As in models/gain.py, planes.py and reference.py. */
enum { STEP_FRAMES = 2, S = 20, SUB_BAND_WIDTH = 4, B = S * SUB_BAND_WIDTH, PLANES = 3, SQUEEZED = 16 };
enum { PATCH = 2 * SUB_BAND_WIDTH * PLANES, HEADS = 2 * STEP_FRAMES * SUB_BAND_WIDTH, MEMORY = 300 };
enum { RECURRENT = 0, BACKWARD = -1, WINDOW = 350, OVERLAP = 50 };
#define LIMIT 6.0f
#define GAIN_FLOOR 0.02f
#define LEAST_LOG_VARIANCE -7.0f
#define MOST_LOG_VARIANCE 4.0f

#define PANEL 32 /* A layer is stored as panels of this many columns, each with its bias as a last row. */
#define FEEDBACK_VECTORS 8 /* An LSTM's feedback has panels this wide, enough to keep the multipliers busy. */
#define CHUNK 40 /* Steps that go through one stage after another, so that its weights stay in the cache. */
#define MAX_STAGES 32

typedef struct {
    int C, W, num_stages, last;
    int reach, delay; /* The steps that the blocks hold back, and that all the stages do. */
    Py_ssize_t steps, capacity, done; /* Steps that come in, that `out` can hold, and that were written. */
    const int32_t *stages;
    const float *weights, *known; /* The layers in the order of their use; B */
    const float *grid;            /* 2 steps, B */
    double *level;                /* The frames seen, up to MEMORY, and the running level. */
    int32_t *filled;              /* For each block, the steps it has taken, up to its reach; or those in a window. */
    float *memory;                /* The bands' means; then a block's 2 reach steps, an LSTM's state or a window. */
    float *work;
    float *out; /* 2, 2 capacity, B */
} Run;

static Py_ssize_t most_steps(const Run *r) { return CHUNK + r->delay; }

static Py_ssize_t state_size(const Run *r) { return (most_steps(r) + 2 * r->reach) * S * r->C; }

static Py_ssize_t stage_weights(const Run *r, int stage) {
    const Py_ssize_t C = r->C, W = r->W;
    if (stage > RECURRENT) return 2 * (3 * C + 1) * C;
    return (C + 1) * SQUEEZED + (S * SQUEEZED + 1) * W + (W + 1) * (4 * W + S * SQUEEZED) + W * 4 * W +
           (SQUEEZED + 1) * C;
}

static Py_ssize_t stage_memory(const Run *r, int stage) {
    return stage > RECURRENT ? 2 * stage * S * r->C : 2 * r->W + (stage == BACKWARD) * WINDOW * S * r->C;
}

/* The floats of weights, memory and work. */
static void measure(const Run *r, Py_ssize_t sizes[3]) {
    const Py_ssize_t C = r->C, W = r->W;
    sizes[0] = (STEP_FRAMES * PATCH + 1 + S) * C + (C + 1) * HEADS;
    sizes[1] = B;
    sizes[2] = 2 * state_size(r) + (S + 2) * C + CHUNK * (S * SQUEEZED + 6 * W);
    for (int i = 0; i < r->num_stages; i++)
        sizes[0] += stage_weights(r, r->stages[i]), sizes[1] += stage_memory(r, r->stages[i]);
}

#define KERNEL "../methods/learned/gain/kernel_pass.h"
#include "each_isa.h"

static int read_shape(Run *r, Views *views, PyObject *stages) {
    int fits = r->C > 0 && r->C <= 4096 && r->C % PANEL == 0 && r->W > 0 && r->W <= 8192 && r->W % PANEL == 0 &&
               r->num_stages >= 0 && r->num_stages <= MAX_STAGES;
    if (fits) r->stages = borrow(views, stages, 'i', r->num_stages, READ);
    for (int i = 0; fits && r->stages && i < r->num_stages; i++) {
        const int stage = r->stages[i];
        fits = stage >= BACKWARD && stage <= 64;
        r->reach += stage > RECURRENT ? stage : 0;
        r->delay += stage == BACKWARD ? WINDOW - 1 : stage;
    }
    if (!fits) PyErr_Format(PyExc_ValueError, "impossible sizes");
    return !PyErr_Occurred();
}

static PyObject *gain_sizes(PyObject *self, PyObject *args) {
    Run r = {0};
    Views views = {0};
    PyObject *stages;
    Py_ssize_t sizes[3] = {0};
    if (!PyArg_ParseTuple(args, "(iiiO)", &r.C, &r.W, &r.num_stages, &stages)) return NULL;
    if (read_shape(&r, &views, stages)) measure(&r, sizes);
    PyObject *none = release(&views);
    Py_XDECREF(none);
    return none ? Py_BuildValue("nn", sizes[1], sizes[2]) : NULL;
}

static PyObject *gain_pass(PyObject *self, PyObject *args) {
    Run r = {0};
    Views views = {0};
    int lanes;
    Py_ssize_t sizes[3];
    PyObject *stages, *weights, *known, *level, *filled, *memory, *work, *grid, *out;
    if (!PyArg_ParseTuple(args, "i(iiiO)O(OOOOO)nOOp", &lanes, &r.C, &r.W, &r.num_stages, &stages, &weights, &known,
                          &level, &filled, &memory, &work, &r.steps, &grid, &out, &r.last) ||
        !check_lanes(lanes))
        return NULL;
    if (!read_shape(&r, &views, stages)) return release(&views);
    measure(&r, sizes);
    r.capacity = r.steps + r.delay;
    r.weights = borrow(&views, weights, 'f', sizes[0], READ);
    r.known = borrow(&views, known, 'f', B, READ);
    r.level = borrow(&views, level, 'd', 2, WRITE);
    r.filled = borrow(&views, filled, 'i', r.num_stages, WRITE);
    r.memory = borrow(&views, memory, 'f', sizes[1], WRITE);
    r.work = borrow(&views, work, 'f', sizes[2], WRITE);
    r.grid = borrow(&views, grid, 'f', r.steps * STEP_FRAMES * B, READ);
    r.out = borrow(&views, out, 'f', 2 * r.capacity * STEP_FRAMES * B, WRITE);
    COMPUTE(FOR_LANES(lanes, run)(&r))
    PyObject *none = release(&views);
    Py_XDECREF(none);
    return none ? PyLong_FromSsize_t(r.done * STEP_FRAMES) : NULL;
}

static PyMethodDef gain[] = {
    {"gain_sizes", gain_sizes, METH_VARARGS, NULL}, {"gain_pass", gain_pass, METH_VARARGS, NULL}, {0}};
EXPORT(gain)
