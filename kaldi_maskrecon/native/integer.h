/* A layer of a network in 16-bit integers. integer.py lays out the weights, and says why no sum overflows. */

#ifndef INTEGER_H
#define INTEGER_H

#include <stddef.h>
#include <stdint.h>

#define PANEL 16 /* The number of columns, and of inputs that are rounded at once, is a multiple of this. */
#define INPUT_LIMIT 8192

/* out = add + bias + units in layer. The sums are exact, so no result depends on how many rows come at once. */
typedef struct {
    const float *layer;
    int depth, columns, rows;
    const int16_t *in; /* rows, depth */
    ptrdiff_t row_step;
    const float *units; /* What one stands for, in each row of `in`. */
    int unit_step;
    const float *add; /* rows, columns, or NULL; may be `out` */
    int rectify, from_the_end;
    float *out; /* rows, columns */
} IntegerProduct;

typedef void Multiply(const IntegerProduct *);

/* The fastest that this processor has for vectors of so many floats. */
Multiply *integer_multiply(int lanes);

/* In floats. A panel has a line for each two inputs, and then one of units and one of biases. */
static inline ptrdiff_t layer_size(ptrdiff_t depth, ptrdiff_t columns) { return (depth / 2 + 2) * columns; }

#endif
