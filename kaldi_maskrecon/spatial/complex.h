/* Complex vectors with a frequency bin in each lane, and Hermitian systems of them, for one instruction set. */

#ifndef COMPLEX_NAMES
#define COMPLEX_NAMES
#define vc ISA(vc)
#define cload ISA(cload)
#define cstore ISA(cstore)
#define cadd_product ISA(cadd_product)
#define cadd_inner ISA(cadd_inner)
#define csub_product ISA(csub_product)
#define csub_inner ISA(csub_inner)
#define cscaled ISA(cscaled)
#define cadd_scaled ISA(cadd_scaled)
#define cpower ISA(cpower)
#define CZERO ((vc){{0}, {0}})
#define WIDEST 16 /* Scratch space is sized for vectors of this many lanes. */
#endif

typedef struct {
    vf re, im;
} vc;

/* `count` complex numbers as NumPy lays them out; the other lanes are zero. */
INLINE vc cload(const float *from, int count) {
    vc v = CZERO;
    if (count >= LANES)
        for (int lane = 0; lane < LANES; lane++) v.re[lane] = from[2 * lane], v.im[lane] = from[2 * lane + 1];
    else
        for (int lane = 0; lane < count; lane++) v.re[lane] = from[2 * lane], v.im[lane] = from[2 * lane + 1];
    return v;
}

INLINE void cstore(float *to, vc v, int count) {
    if (count >= LANES)
        for (int lane = 0; lane < LANES; lane++) to[2 * lane] = v.re[lane], to[2 * lane + 1] = v.im[lane];
    else
        for (int lane = 0; lane < count; lane++) to[2 * lane] = v.re[lane], to[2 * lane + 1] = v.im[lane];
}

/* The same for the rows of a matrix that has `bins` columns. They lie too far apart to be fetched unasked. */
#define ROWS_AHEAD 12
INLINE void ISA(gather)(vc *to, const float *from, Py_ssize_t rows, Py_ssize_t bins, int count) {
    for (Py_ssize_t row = 0; row < rows; row++, from += 2 * bins) {
        __builtin_prefetch(from + 2 * ROWS_AHEAD * bins + 2 * LANES - 1);
        to[row] = cload(from, count);
    }
}

INLINE void ISA(scatter)(float *to, const vc *from, Py_ssize_t rows, Py_ssize_t bins, int count) {
    for (Py_ssize_t row = 0; row < rows; row++) cstore(to + 2 * row * bins, from[row], count);
}

INLINE void ISA(gather_real)(vf *to, const float *from, Py_ssize_t rows, Py_ssize_t bins, int count) {
    for (Py_ssize_t row = 0; row < rows; row++, from += bins) {
        __builtin_prefetch(from + ROWS_AHEAD * bins + LANES - 1);
        if (count >= LANES) to[row] = vload(from);
        else for (int lane = 0; lane < LANES; lane++) to[row][lane] = lane < count ? from[lane] : 0;
    }
}

/* sum + a b, and sum + a conj(b); then the same with a minus. */
INLINE vc cadd_product(vc sum, vc a, vc b) {
    return (vc){sum.re + a.re * b.re - a.im * b.im, sum.im + a.im * b.re + a.re * b.im};
}
INLINE vc cadd_inner(vc sum, vc a, vc b) {
    return (vc){sum.re + a.re * b.re + a.im * b.im, sum.im + a.im * b.re - a.re * b.im};
}
INLINE vc csub_product(vc sum, vc a, vc b) {
    return (vc){sum.re - a.re * b.re + a.im * b.im, sum.im - a.im * b.re - a.re * b.im};
}
INLINE vc csub_inner(vc sum, vc a, vc b) {
    return (vc){sum.re - a.re * b.re - a.im * b.im, sum.im - a.im * b.re + a.re * b.im};
}

INLINE vc cscaled(vc a, vf factor) { return (vc){a.re * factor, a.im * factor}; }
INLINE vc cadd_scaled(vc sum, vc a, vf factor) { return (vc){sum.re + a.re * factor, sum.im + a.im * factor}; }
INLINE vf cpower(vc a) { return a.re * a.re + a.im * a.im; }

/* In place, the lower triangle of A becomes L, with A = L L^H. The diagonal holds the reciprocals of L's.
 * Rounding cannot take a pivot below `least` times its entry of A. */
static TARGET __attribute__((unused)) void ISA(factorise)(vc *a, int size, float least) {
    for (int i = 0; i < size; i++) {
        vc *row = a + i * size;
        vf pivot = row[i].re;
        for (int j = 0; j < i; j++) {
            const vc *above = a + j * size;
            vc even = row[j], odd = CZERO;
            int k = 0;
            for (; k + 1 < j; k += 2)
                even = csub_inner(even, row[k], above[k]), odd = csub_inner(odd, row[k + 1], above[k + 1]);
            if (k < j) even = csub_inner(even, row[k], above[k]);
            row[j] = cscaled((vc){even.re + odd.re, even.im + odd.im}, above[j].re);
            pivot -= cpower(row[j]);
        }
        pivot = vmax(pivot, least * row[i].re);
        for (int lane = 0; lane < LANES; lane++) row[i].re[lane] = 1 / __builtin_sqrtf(pivot[lane]);
    }
}

/* In place, b becomes the x of A x = b, given the factor of A. */
static TARGET __attribute__((unused)) void ISA(substitute)(const vc *factor, int size, vc *b) {
    for (int i = 0; i < size; i++) {
        vc sum = b[i];
        for (int k = 0; k < i; k++) sum = csub_product(sum, factor[i * size + k], b[k]);
        b[i] = cscaled(sum, factor[i * size + i].re);
    }
    for (int i = size - 1; i >= 0; i--) {
        b[i] = cscaled(b[i], factor[i * size + i].re);
        for (int k = 0; k < i; k++) b[k] = csub_inner(b[k], b[i], factor[i * size + k]);
    }
}
