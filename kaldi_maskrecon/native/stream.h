/* What the kernels of a stream share. A chunk may be only 20 ms, so a call must cost next to nothing: such a kernel
 * takes its tables once, keeps its state in C, and makes its own result. The callers take turns. */

#include "binding.h"

/* Floats that join at the back and leave at the front. */
typedef struct {
    float *space, *front;
    Py_ssize_t size, capacity;
} Queue;

/* Adds `count` floats, or zeros for NULL, and returns where they are. Like borrow(), it may set an error. */
float *enqueue(Queue *queue, const float *values, Py_ssize_t count);

static inline void dequeue(Queue *queue, Py_ssize_t count) { queue->front += count, queue->size -= count; }

/* The first member of a kernel's state: all that is given back with it. */
typedef struct {
    Views views;
    Queue queues[3];
    void *space;
} Owned;

/* Zeros, or NULL with an error. It is freed by the functions that bind_state() makes of it. */
void *new_state(size_t bytes);

/* The state's one array of zeros, which starts on a cache line. */
float *own_floats(Owned *state, Py_ssize_t count);

/* A tuple of functions that share the state, and find it with state_of(self). NULL if an error is set. */
PyObject *bind_state(Owned *state, PyMethodDef *functions);

static inline void *state_of(PyObject *self) { return PyCapsule_GetPointer(self, NULL); }

/* Any array as contiguous floats, converted at need. *rows is how many rows of `width` they make. */
const float *borrow_rows(Views *views, PyObject *array, Py_ssize_t width, Py_ssize_t *rows);

/* A new float32 array in *made, and its data. */
float *new_array(Views *views, PyObject **made, int axes, const Py_ssize_t *shape);
#define NEW_ARRAY(views, made, ...) \
    new_array(views, made, sizeof((Py_ssize_t[]){__VA_ARGS__}) / sizeof(Py_ssize_t), (Py_ssize_t[]){__VA_ARGS__})

/* As release(), but returns `made`. */
PyObject *release_made(Views *views, PyObject *made);

/* As COMPUTE, but it keeps the GIL for a few frames: taking it back can last a thousand times as long as they do. */
#define FEW_FRAMES 16
#define COMPUTE_FRAMES(frames, ...)                                                   \
    if (!PyErr_Occurred()) {                                                          \
        Unlocked unlocked = (frames) > FEW_FRAMES ? begin_compute() : begin_locked(); \
        __VA_ARGS__;                                                                  \
        end_compute(unlocked);                                                        \
    }

static inline float *on_cache_line(void *space) { return (float *)(((uintptr_t)space + 63) & ~(uintptr_t)63); }
