/* Viterbi search without pruning; search.py, its only caller, lays out the graph.
 *
 * The forward pass keeps each state's cost in each frame and no back-pointers, so it has no branches. The way
 * back finds the cheapest arc again, for one state a frame. */

#include "binding.h"

#include <math.h>

typedef struct {
    Py_ssize_t T, S, A, P, capacity;
    int start;
    const int *source, *target, *column; /* A, by target. A source from S up lies in the target's own frame. */
    const int *first;                    /* S + 1: where each target's arcs begin */
    const float *weight;                 /* A */
    const float *final;                  /* S */
    const float *scores;                 /* T, P */
    float *costs;                        /* T + 1, S; overwritten */
    int *path;                           /* capacity: receives the best path's arcs, last first */
} Search;

static inline float cost_by(const Search *s, Py_ssize_t t, int arc) {
    return s->costs[t * s->S + s->source[arc]] + (s->weight[arc] - s->scores[t * s->P + s->column[arc]]);
}

static void forward(const Search s) {
    for (Py_ssize_t i = 0; i < s.S; i++) s.costs[i] = INFINITY;
    for (Py_ssize_t t = 0; t < s.T; t++) {
        float *row = s.costs + (t + 1) * s.S;
        for (Py_ssize_t i = 0; i < s.S; i++) row[i] = INFINITY;
        if (t == 0) row[s.start] = 0;
        for (int arc = 0; arc < s.A; arc++) {
            float cost = cost_by(&s, t, arc), best = row[s.target[arc]];
            row[s.target[arc]] = cost < best ? cost : best;
        }
    }
}

/* The cheapest final state, or the cheapest of all if no final one was reached. */
static int last_state(const Search *s) {
    const float *row = s->costs + s->T * s->S;
    int any = 0, final = 0;
    for (int i = 0; i < s->S; i++) {
        if (row[i] < row[any]) any = i;
        if (row[i] + s->final[i] < row[final] + s->final[final]) final = i;
    }
    return row[final] + s->final[final] < INFINITY ? final : any;
}

static void trace_back(const Search *s) {
    int state = last_state(s);
    for (Py_ssize_t t = s->T - 1, count = 0; t >= 0 && count < s->capacity; count++) {
        int best = s->first[state];
        if (best >= s->first[state + 1] || (t == 0 && state == s->start)) break;
        for (int arc = best + 1; arc < s->first[state + 1]; arc++)
            if (cost_by(s, t, arc) < cost_by(s, t, best)) best = arc;
        s->path[count] = best;
        t -= s->source[best] < s->S;
        state = s->source[best] % s->S;
    }
}

static int all_below(const int *values, Py_ssize_t count, Py_ssize_t limit) {
    for (Py_ssize_t i = 0; i < count; i++)
        if (values[i] < 0 || values[i] >= limit) return 0;
    return 1;
}

static PyObject *viterbi_search(PyObject *self, PyObject *args) {
    Search s;
    PyObject *source, *target, *column, *first, *weight, *final, *scores, *costs, *path;
    if (!PyArg_ParseTuple(args, "(nnnnn)i(OOOOOO)OOO", &s.T, &s.S, &s.A, &s.P, &s.capacity, &s.start, &source,
                          &target, &column, &first, &weight, &final, &scores, &costs, &path))
        return NULL;
    Views views = {0};
    s.source = borrow(&views, source, 'i', s.A, READ);
    s.target = borrow(&views, target, 'i', s.A, READ);
    s.column = borrow(&views, column, 'i', s.A, READ);
    s.first = borrow(&views, first, 'i', s.S + 1, READ);
    s.weight = borrow(&views, weight, 'f', s.A, READ);
    s.final = borrow(&views, final, 'f', s.S, READ);
    s.scores = borrow(&views, scores, 'f', s.T * s.P, READ);
    s.costs = borrow(&views, costs, 'f', (s.T + 1) * s.S, WRITE);
    s.path = borrow(&views, path, 'i', s.capacity, WRITE);
    if (!PyErr_Occurred() &&
        !(s.T > 0 && all_below(&s.start, 1, s.S) && all_below(s.source, s.A, 2 * s.S) &&
          all_below(s.target, s.A, s.S) && all_below(s.column, s.A, s.P) &&
          all_below(s.first, s.S + 1, s.A + 1)))
        PyErr_Format(PyExc_ValueError, "impossible graph");
    COMPUTE(forward(s); trace_back(&s))
    return release(&views);
}

static PyMethodDef search[] = {{"viterbi_search", viterbi_search, METH_VARARGS, NULL}, {0}};
EXPORT(search)
