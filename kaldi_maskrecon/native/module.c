/* The extension module kaldi_maskrecon._native. The kernels live beside their NumPy references. */

#include "binding.h"

#ifdef __x86_64__
#include <xmmintrin.h>
#define FLUSH_DENORMALS 0x8040
#endif

static int widest_lanes(void) {
#ifdef __x86_64__
    __builtin_cpu_init();
    if (__builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return __builtin_cpu_supports("avx512bw") && __builtin_cpu_supports("avx512dq") ? 16 : 8;
#endif
    return 4;
}

int check_lanes(int lanes) {
    if ((lanes == 4 || lanes == 8 || lanes == 16) && lanes <= widest_lanes()) return 1;
    PyErr_Format(PyExc_ValueError, "this processor has no vectors of %d lanes", lanes);
    return 0;
}

void *borrow(Views *views, PyObject *array, char type, Py_ssize_t size, int mode) {
    if (PyErr_Occurred() || (array == Py_None && (mode & OPTIONAL))) return NULL;
    if (views->count == MAX_VIEWS) return PyErr_Format(PyExc_ValueError, "too many arrays");
    Py_buffer *view = &views->view[views->count];
    int flags = PyBUF_C_CONTIGUOUS | PyBUF_FORMAT | (mode & WRITE ? PyBUF_WRITABLE : 0);
    if (PyObject_GetBuffer(array, view, flags) < 0) return NULL;
    views->count++;
    const char *format = view->format + (view->format[0] == '=' || view->format[0] == '<');
    if (format[0] != type || format[1] || view->len != size * view->itemsize)
        return PyErr_Format(PyExc_ValueError, "array %d must hold %zd items of type '%c'", views->count, size,
                            type);
    return view->buf;
}

PyObject *release(Views *views) {
    while (views->count) PyBuffer_Release(&views->view[--views->count]);
    if (PyErr_Occurred()) return NULL;
    Py_RETURN_NONE;
}

PyObject *release_with(Views *views, int result) {
    PyObject *none = release(views);
    Py_XDECREF(none);
    return none ? PyBool_FromLong(result) : NULL;
}

Unlocked begin_locked(void) {
    Unlocked state = {NULL, 0};
#ifdef __x86_64__
    state.control = _mm_getcsr();
    _mm_setcsr(state.control | FLUSH_DENORMALS);
#endif
    return state;
}

Unlocked begin_compute(void) {
    Unlocked state = begin_locked();
    state.thread = PyEval_SaveThread();
    return state;
}

void end_compute(Unlocked state) {
#ifdef __x86_64__
    _mm_setcsr(state.control);
#endif
    if (state.thread) PyEval_RestoreThread(state.thread);
}

static PyMethodDef *registered[64];
static size_t num_registered;

void register_functions(PyMethodDef *functions) {
    if (num_registered == sizeof registered / sizeof *registered) abort();
    registered[num_registered++] = functions;
}

PyMODINIT_FUNC PyInit__native(void) {
    static PyModuleDef definition = {PyModuleDef_HEAD_INIT, .m_name = "kaldi_maskrecon._native", .m_size = -1};
    PyObject *module = PyModule_Create(&definition);
    int failed = !module || PyModule_AddIntConstant(module, "WIDEST_LANES", widest_lanes()) < 0;
    for (size_t i = 0; !failed && i < num_registered; i++)
        failed = PyModule_AddFunctions(module, registered[i]) < 0;
    if (failed) Py_CLEAR(module);
    return module;
}
