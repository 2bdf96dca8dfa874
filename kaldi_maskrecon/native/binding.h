/* What the kernels' Python bindings share: checked access to arrays, and running without the GIL. */

#define PY_SSIZE_T_CLEAN
#include <Python.h>

#define MAX_VIEWS 24

/* The arrays that one call holds. Start from {0}; end with release(). */
typedef struct {
    Py_buffer view[MAX_VIEWS];
    int count;
} Views;

enum { READ = 0, WRITE = 1, OPTIONAL = 2 };

/* The data of a C-contiguous array of `size` items of struct format `type`. NULL for None where OPTIONAL.
 * A misfit sets a Python error, after which further calls do nothing: check PyErr_Occurred() once. */
void *borrow(Views *views, PyObject *array, char type, Py_ssize_t size, int mode);

/* Gives the arrays back, and returns None, or NULL if an error is set. */
PyObject *release(Views *views);

/* The same, but returns True or False. */
PyObject *release_with(Views *views, int result);

/* Whether this processor runs the kernels of that vector width; sets a Python error if not. */
int check_lanes(int lanes);

/* Between these the GIL is released, and denormal numbers, which are slow, count as zero. */
typedef struct {
    PyThreadState *thread;
    unsigned int control;
} Unlocked;
Unlocked begin_compute(void);
Unlocked begin_locked(void); /* The same, but it keeps the GIL. */
void end_compute(Unlocked state);

/* Runs the statements between those two, unless an error is set. */
#define COMPUTE(...)                         \
    if (!PyErr_Occurred()) {                 \
        Unlocked unlocked = begin_compute(); \
        __VA_ARGS__;                         \
        end_compute(unlocked);               \
    }

/* Adds a file's functions to the module, so that module.c need not list them. */
void register_functions(PyMethodDef *functions);
#define EXPORT(functions) \
    __attribute__((constructor)) static void export_##functions(void) { register_functions(functions); }
