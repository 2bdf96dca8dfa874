/* The product of integer.h, for one way to multiply pairs.
 *
 * DOT(sums, a, b) adds the products of neighbouring 16-bit values. It may keep them apart until TOTAL(sums). */

typedef float ISA(Floats) __attribute__((vector_size(4 * LANES), aligned(4)));
typedef int32_t ISA(Pairs) __attribute__((vector_size(4 * LANES), aligned(4), may_alias));

/* `tall` rows by `wide` vectors, whose sums all stay in registers. */
static inline __attribute__((always_inline)) TARGET void ISA(tile)(const IntegerProduct *p, ptrdiff_t row, size_t column,
                                                                   const int tall, const int wide) {
    typedef ISA(Floats) Floats;
    typedef ISA(Pairs) Pairs;
    typedef int32_t Pair __attribute__((may_alias));
    const ptrdiff_t panel = layer_size(p->depth, PANEL), step = p->row_step / 2, columns = p->columns;
    const float *line = p->layer + column / PANEL * panel + column % PANEL;
    const Pair *in = (const Pair *)p->in + row * step;
    SUMS sums[10];
#define EACH_ROW _Pragma("GCC unroll 10") for (int r = 0; r < tall; r++)
#define EACH_VECTOR _Pragma("GCC unroll 8") for (int v = 0; v < wide; v++)
#define AT(line) ((line) + v * LANES / PANEL * panel + v * LANES % PANEL)
#define EACH_SUM EACH_ROW EACH_VECTOR
    EACH_SUM sums[r * wide + v] = (SUMS){0};
#pragma GCC unroll 1
    for (const Pair *end = in + p->depth / 2; in < end; in++, line += PANEL) {
        Pairs weights[8];
        EACH_VECTOR weights[v] = *(const Pairs *)AT(line);
        EACH_ROW {
            const Pairs pair = in[r * step] + (Pairs){0};
            EACH_VECTOR DOT(sums[r * wide + v], pair, weights[v]);
        }
    }
    const float *add = p->add, *units = p->units + row * p->unit_step;
    const int rectify = p->rectify, unit_step = p->unit_step;
    float *out = p->out;
    EACH_SUM {
        const ptrdiff_t at = (row + r) * columns + column + v * LANES;
        const Floats total = __builtin_convertvector(TOTAL(sums[r * wide + v]), Floats) * units[r * unit_step];
        Floats value = total * *(const Floats *)AT(line) + *(const Floats *)AT(line + PANEL);
        if (add) value += *(const Floats *)(add + at);
        if (rectify) value = (Floats)((Pairs)value & (value > 0));
        *(Floats *)(out + at) = value;
    }
#undef EACH_ROW
#undef EACH_VECTOR
#undef EACH_SUM
#undef AT
}

/* Each shape has a function of its own, so that the others take none of its registers. */
#define SHAPE(tall, wide)                                                                                     \
    static __attribute__((noinline)) TARGET void ISA(tile_##tall##_##wide)(const IntegerProduct *p, int row, \
                                                                           int column) {                      \
        ISA(tile)(p, row, column, tall, wide);                                                                \
    }
SHAPE(1, 1) SHAPE(10, 1) SHAPE(1, 2) SHAPE(2, 2) SHAPE(3, 2) SHAPE(4, 2) SHAPE(5, 2) SHAPE(1, 8)
#undef SHAPE

static TARGET void ISA(multiply)(const IntegerProduct *p) {
    enum { WIDE = 2 * LANES, WIDEST = 8 * LANES };
    static void (*const by_height[])(const IntegerProduct *, int, int) = {
        NULL, ISA(tile_1_2), ISA(tile_2_2), ISA(tile_3_2), ISA(tile_4_2), ISA(tile_5_2)};
    int done = 0;
    if (p->rows == 1)
        for (; done + WIDEST <= p->columns; done += WIDEST)
            ISA(tile_1_8)(p, 0, p->from_the_end ? p->columns / WIDEST * WIDEST - WIDEST - done : done);
    for (; done + WIDE <= p->columns; done += WIDE)
        for (int row = 0, tall; row < p->rows; row += tall) {
            tall = p->rows - row == 6 ? 3 : p->rows - row < 5 ? p->rows - row : 5;
            by_height[tall](p, row, done);
        }
    if (WIDE > PANEL && done < p->columns) {
        int row = 0;
        for (; row + 10 <= p->rows; row += 10) ISA(tile_10_1)(p, row, done);
        for (; row < p->rows; row++) ISA(tile_1_1)(p, row, done);
    }
}

#undef LANES
#undef TARGET
#undef ISA
#undef SUMS
#undef DOT
#undef TOTAL
