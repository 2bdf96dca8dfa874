/* A residual block over whole examples, and its gradients. Shapes are as in block.c. */

#include "product.h"

/* The steps t - reach, t and t + reach of one example, as far as they exist, each with its matrix. */
INLINE Product ISA(along_time)(const Block *b, const float *steps, Py_ssize_t stride, int t, const float *matrices) {
    const int C = b->C;
    Product p = {.depth = C, .rows = b->S, .columns = C, .row_step = C, .depth_step = 1};
    for (int tap = 0, at = t - b->reach; tap < 3; tap++, at += b->reach)
        if (at >= 0 && at < b->T) {
            p.left[p.taps] = steps + at * stride;
            p.right[p.taps++] = matrices + tap * C * C;
        }
    return p;
}

/* Each sub-band of a padded step with its two neighbours. */
INLINE Product ISA(along_frequency)(const Block *b, const float *padded, const float *matrix) {
    return (Product){1, 3 * b->C, b->S, b->C, {padded}, b->C, 1, {matrix}};
}

/* gradient (rows, C) += inputs' slopes, where `inputs` has rows C apart. */
INLINE void ISA(accumulate)(const Block *b, float *gradient, int rows, const float *inputs, const float *slopes) {
    Product p = {1, b->S, rows, b->C, {inputs}, 1, b->C, {slopes}, .add = gradient, .out = gradient};
    ISA(multiply)(&p);
}

INLINE void ISA(add_rows)(const Block *b, float *total, const float *slopes) {
    for (int s = 0; s < b->S; s++)
        for (int c = 0; c < b->C; c += LANES) vstore(total + c, vload(total + c) + vload(slopes + s * b->C + c));
}

static TARGET void ISA(forward)(const Block *b) {
    const Py_ssize_t C = b->C, step = b->S * C, padded = step + 2 * C;
    for (Py_ssize_t n = 0; n < b->N; n++)
        for (int t = 0; t < b->T; t++) {
            const Py_ssize_t at = n * b->T + t;
            float *hidden = b->hidden + at * padded;
            memset(hidden, 0, C * sizeof(float));
            memset(hidden + C + step, 0, C * sizeof(float));
            Product p = ISA(along_time)(b, b->state + n * b->T * step, step, t, b->time);
            p.bias = b->time + 3 * C * C, p.rectify = 1, p.out = hidden + C;
            ISA(multiply)(&p);
            p = ISA(along_frequency)(b, hidden, b->frequency);
            p.bias = b->frequency + 3 * C * C, p.add = b->state + at * step, p.out = b->out + at * step;
            ISA(multiply)(&p);
        }
}

/* Here `time` and `frequency` hold each tap's transpose, with the taps in reverse order. */
static TARGET void ISA(backward)(const Block *b) {
    const Py_ssize_t C = b->C, step = b->S * C, padded = step + 2 * C;
    float *edged = b->work, *inner = b->work + padded;
    memset(edged, 0, padded * sizeof(float));
    for (Py_ssize_t n = 0; n < b->N; n++) {
        const float *state = b->state + n * b->T * step, *slopes = b->slopes + n * b->T * step;
        for (int t = 0; t < b->T + b->reach; t++) {
            if (t < b->T) {
                const float *hidden = b->hidden + (n * b->T + t) * padded;
                memcpy(edged + C, slopes + t * step, step * sizeof(float));
                ISA(accumulate)(b, b->frequency_gradient, 3 * C, hidden, edged + C);
                ISA(add_rows)(b, b->frequency_gradient + 3 * C * C, edged + C);
                Product p = ISA(along_frequency)(b, edged, b->frequency);
                p.gate = hidden + C, p.out = inner + t * step;
                ISA(multiply)(&p);
                for (int tap = 0, at = t - b->reach; tap < 3; tap++, at += b->reach)
                    if (at >= 0 && at < b->T)
                        ISA(accumulate)(b, b->time_gradient + tap * C * C, C, state + at * step, p.out);
                ISA(add_rows)(b, b->time_gradient + 3 * C * C, p.out);
            }
            const int done = t - b->reach;
            if (done < 0) continue;
            Product p = ISA(along_time)(b, inner, step, done, b->time);
            p.add = slopes + done * step, p.out = b->out + (n * b->T + done) * step;
            ISA(multiply)(&p);
        }
    }
}
