/* The DFT of one real frame and its inverse, for one instruction set. fourier.py explains it and makes the tables. */

#include "product.h"

#ifndef FOURIER_TYPES
#define FOURIER_TYPES
typedef struct {
    int rows, columns, size, bins;
    int half, padded;      /* The rows that a real frame needs, and `columns` rounded up to the unit. */
    int stride;            /* A spectrum is its real parts and then, this far on, its imaginary parts. */
    const float *down;     /* half, 2, rows */
    const float *twiddles; /* half, 2, padded */
    const float *across;   /* 2, 2 padded, 2 padded: there, and back */
    const float *signs;    /* bins: of the imaginary parts */
    const int32_t *places; /* bins */
} Fourier;

/* The floats of each of the two halves of `work`. A frame fits in as many. */
static inline Py_ssize_t fourier_work(const Fourier *f) { return 2 * f->half * f->padded; }

/* From fourier_parts(). Like borrow(), it may set an error. */
static void borrow_fourier(Views *views, PyObject *parts, Fourier *f) {
    PyObject *down, *twiddles, *across, *signs, *places;
    if (PyErr_Occurred() ||
        !PyArg_Parse(parts, "(iiOOOOO)", &f->rows, &f->columns, &down, &twiddles, &across, &signs, &places))
        return;
    int fits = f->rows > 0 && f->rows <= 4096 && f->columns > 0 && f->columns <= 4096;
    if (fits) {
        f->size = f->rows * f->columns, f->bins = f->size / 2 + 1, f->half = f->rows / 2 + 1;
        f->padded = (f->columns + COLUMN_UNIT - 1) / COLUMN_UNIT * COLUMN_UNIT;
        f->stride = (f->bins + COLUMN_UNIT - 1) / COLUMN_UNIT * COLUMN_UNIT;
        f->down = borrow(views, down, 'f', 2 * f->half * f->rows, READ);
        f->twiddles = borrow(views, twiddles, 'f', fourier_work(f), READ);
        f->across = borrow(views, across, 'f', 8 * f->padded * f->padded, READ);
        f->signs = borrow(views, signs, 'f', f->bins, READ);
        f->places = borrow(views, places, 'i', f->bins, READ);
    }
    for (int k = 0; f->places && k < f->bins; k++) fits &= f->places[k] >= 0 && f->places[k] < fourier_work(f) - f->padded;
    if (!fits) PyErr_Format(PyExc_ValueError, "impossible sizes");
}
#endif

INLINE void ISA(turn)(const Fourier *f, float *values, const float sign) {
    const int padded = f->padded;
    for (int row = 0; row < 2 * f->half * padded; row += 2 * padded)
        _Pragma("GCC unroll 1") for (int at = row; at < row + padded; at += LANES) {
            const vf re = vload(values + at), im = vload(values + at + padded);
            const vf cosine = vload(f->twiddles + at), sine = sign * vload(f->twiddles + at + padded);
            vstore(values + at, re * cosine - im * sine), vstore(values + at + padded, im * cosine + re * sine);
        }
}

INLINE void ISA(across)(const Fourier *f, const float *in, int back, float *out) {
    const int width = 2 * f->padded;
    ISA(multiply)(&(Product){1, width, f->half, width, {in}, width, 1, {f->across + back * width * width}, .out = out});
}

/* As numpy.fft.rfft. */
static TARGET __attribute__((noinline)) void ISA(analyse)(const Fourier *f, const float *frame, float *work,
                                                          float *restrict spectrum) {
    float *other = work + fourier_work(f);
    if (f->columns != f->padded) {
        memset(other, 0, fourier_work(f) * sizeof(float));
        for (int row = 0; row < f->rows; row++)
            memcpy(other + row * f->padded, frame + row * f->columns, f->columns * sizeof(float));
        frame = other;
    }
    ISA(multiply)(&(Product){1, f->rows, 2 * f->half, f->padded, {f->down}, f->rows, 1, {frame}, .out = work});
    ISA(turn)(f, work, 1);
    ISA(across)(f, work, 0, other);
    for (int k = 0; k < f->bins; k++)
        spectrum[k] = other[f->places[k]], spectrum[f->stride + k] = f->signs[k] * other[f->places[k] + f->padded];
}

/* As numpy.fft.irfft, times size / 2: the steps above, transposed. The frame that it returns lies in `work`. */
static TARGET __attribute__((noinline, unused)) const float *ISA(synthesise)(const Fourier *f, const float *spectrum,
                                                                             float *restrict work) {
    float *other = work + fourier_work(f);
    memset(other, 0, fourier_work(f) * sizeof(float));
    for (int k = 0; k < f->bins; k++)
        other[f->places[k]] = spectrum[k], other[f->places[k] + f->padded] = f->signs[k] * spectrum[f->stride + k];
    other[f->places[0]] /= 2;
    if (f->size % 2 == 0) other[f->places[f->bins - 1]] /= 2;
    ISA(across)(f, other, 1, work);
    ISA(turn)(f, work, -1);
    ISA(multiply)(&(Product){1, 2 * f->half, f->rows, f->padded, {f->down}, 1, f->rows, {work}, .out = other});
    for (int row = 1; f->columns != f->padded && row < f->rows; row++)
        memmove(other + row * f->columns, other + row * f->padded, f->columns * sizeof(float));
    return other;
}
