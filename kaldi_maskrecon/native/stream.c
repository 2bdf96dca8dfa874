/* The state, queues and arrays of stream.h. */

#include "stream.h"

float *enqueue(Queue *queue, const float *values, Py_ssize_t count) {
    if (PyErr_Occurred()) return NULL;
    const Py_ssize_t size = queue->size + count;
    if (!queue->space || queue->front - queue->space + size > queue->capacity) {
        const Py_ssize_t capacity = size + queue->size / 2 + 1024;
        float *space = PyMem_RawMalloc(capacity * sizeof(float));
        if (!space) return (float *)PyErr_NoMemory();
        if (queue->size) memcpy(space, queue->front, queue->size * sizeof(float));
        PyMem_RawFree(queue->space);
        queue->space = queue->front = space, queue->capacity = capacity;
    }
    float *added = queue->front + queue->size;
    queue->size = size;
    return values ? memcpy(added, values, count * sizeof(float)) : memset(added, 0, count * sizeof(float));
}

void *new_state(size_t bytes) {
    void *state = PyMem_RawCalloc(1, bytes);
    return state ? state : PyErr_NoMemory();
}

float *own_floats(Owned *state, Py_ssize_t count) {
    if (PyErr_Occurred()) return NULL;
    state->space = new_state(count * sizeof(float) + 64);
    return on_cache_line(state->space);
}

static void free_state(Owned *state) {
    while (state->views.count) PyBuffer_Release(&state->views.view[--state->views.count]);
    for (size_t i = 0; i < sizeof state->queues / sizeof *state->queues; i++) PyMem_RawFree(state->queues[i].space);
    PyMem_RawFree(state->space);
    PyMem_RawFree(state);
}

static void free_capsule(PyObject *capsule) { free_state(state_of(capsule)); }

PyObject *bind_state(Owned *state, PyMethodDef *functions) {
    PyObject *capsule = PyErr_Occurred() ? NULL : PyCapsule_New(state, NULL, free_capsule);
    if (!capsule) return free_state(state), NULL;
    int count = 0;
    while (functions[count].ml_name) count++;
    PyObject *bound = PyTuple_New(count);
    for (int i = 0; bound && i < count; i++) {
        PyObject *function = PyCFunction_New(functions + i, capsule);
        if (function) PyTuple_SET_ITEM(bound, i, function);
        else Py_CLEAR(bound);
    }
    Py_DECREF(capsule);
    return bound;
}

/* NumPy is called as Python calls it, so that the extension builds without its headers and suits any version. */
static PyObject *empty, *contiguous, *float32;

static PyObject *as_float32(PyObject **function, PyObject *argument) {
    if (!float32) {
        PyObject *numpy = PyImport_ImportModule("numpy");
        if (numpy && (empty = PyObject_GetAttrString(numpy, "empty")) &&
            (contiguous = PyObject_GetAttrString(numpy, "ascontiguousarray")))
            float32 = PyObject_CallMethod(numpy, "dtype", "s", "float32");
        Py_XDECREF(numpy);
    }
    return float32 ? PyObject_Vectorcall(*function, (PyObject *[]){argument, float32}, 2, NULL) : NULL;
}

/* The array's type is known, and not asking for its format saves most of the time. */
static Py_buffer *view_of(Views *views, PyObject *array, int flags) {
    if (views->count == MAX_VIEWS) return (Py_buffer *)PyErr_Format(PyExc_ValueError, "too many arrays");
    return array && PyObject_GetBuffer(array, views->view + views->count, flags) == 0 ? views->view + views->count++ : NULL;
}

const float *borrow_rows(Views *views, PyObject *array, Py_ssize_t width, Py_ssize_t *rows) {
    *rows = 0;
    if (PyErr_Occurred()) return NULL;
    PyObject *floats = as_float32(&contiguous, array);
    const Py_buffer *view = view_of(views, floats, PyBUF_ND);
    Py_XDECREF(floats);
    if (!view) return NULL;
    if (width != 1 && view->shape[view->ndim - 1] != width)
        return (float *)PyErr_Format(PyExc_ValueError, "array %d must have rows of %zd items", views->count, width);
    *rows = view->len / sizeof(float) / width;
    return view->buf;
}

float *new_array(Views *views, PyObject **made, int axes, const Py_ssize_t *shape) {
    *made = NULL;
    PyObject *sizes = PyErr_Occurred() ? NULL : PyTuple_New(axes);
    for (int i = 0; sizes && i < axes; i++) {
        PyObject *size = PyLong_FromSsize_t(shape[i]);
        if (size) PyTuple_SET_ITEM(sizes, i, size);
        else Py_CLEAR(sizes);
    }
    if (!sizes) return NULL;
    *made = as_float32(&empty, sizes);
    Py_DECREF(sizes);
    const Py_buffer *view = view_of(views, *made, PyBUF_WRITABLE);
    return view ? view->buf : NULL;
}

PyObject *release_made(Views *views, PyObject *made) {
    PyObject *none = release(views);
    if (!none) Py_CLEAR(made);
    Py_XDECREF(none);
    return made;
}
