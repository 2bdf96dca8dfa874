/* The network of reference.py for one instruction set. Shapes are as in kernel.c. */

#include "product.h"

INLINE vf ISA(sigmoid)(vf x) { return 1.0f / (1.0f + vexp(vmin(-x, vset(80)))); }

INLINE vf ISA(tanh)(vf x) { return 2.0f * ISA(sigmoid)(2.0f * x) - 1.0f; }

/* Applies a stored layer, whose rows are shared out among the taps of `p`. Returns the next layer. */
INLINE const float *ISA(layer)(Product p, const float *layer, int columns) {
    p.columns = columns < PANEL ? columns : PANEL, p.out_step = columns, p.depth_step = 1;
    for (int column = 0; column < columns; column += PANEL) {
        for (int tap = 0; tap < p.taps; tap++, layer += p.depth * p.columns) p.right[tap] = layer;
        p.bias = layer, layer += p.columns;
        ISA(multiply)(&p);
        p.out += PANEL, p.add = p.add ? p.add + PANEL : NULL;
    }
    return layer;
}

INLINE const float *ISA(affine)(const float *layer, const float *in, int rows, int depth, int columns,
                                const float *add, float *out) {
    return ISA(layer)((Product){1, depth, rows, .left = {in}, .row_step = depth, .add = add, .out = out}, layer, columns);
}

/* One frame's planes, as in planes.py, interleaved band by band. */
INLINE void ISA(planes)(Run *r, const float *grid, float *planes) {
    float *means = r->means, steps[B + 1] = {0}, shown[PLANES][B];
    double sum = 0, count = 0;
    for (int b = 0; b < B; b++) sum += grid[b] * r->known[b], count += r->known[b];
    if (r->level[0] < MEMORY) r->level[0]++;
    const double share = 1 / r->level[0], now = sum / count, top = fmax(now, r->level[1]);
    r->level[1] = share == 1 ? now : top + log((1 - share) * exp(r->level[1] - top) + share * exp(now - top));
    for (int b = 1; b < B; b++) steps[b] = (grid[b] - grid[b - 1]) * r->known[b] * r->known[b - 1];
    for (int b = 0; b < B; b += LANES) {
        const vf x = vload(grid + b), mean = vload(means + b) + (float)share * (x - vload(means + b));
        const vf each[] = {(x - (float)r->level[1]) / 4, (x - mean) * 0.4f, (vload(steps + b) - vload(steps + b + 1)) / 2};
        vstore(means + b, mean);
        for (int i = 0; i < PLANES; i++)
            vstore(shown[i] + b, vmin(vmax(each[i], vset(-LIMIT)), vset(LIMIT)) * vload(r->known + b));
    }
    for (int b = 0; b < B; b++)
        for (int i = 0; i < PLANES; i++) planes[b * PLANES + i] = shown[i][b];
}

INLINE const float *ISA(stem)(Run *r, const float *grid, int steps, float *state) {
    float planes[STEP_FRAMES][B * PLANES + PATCH / 2] = {0};
    const float *position = r->weights + (STEP_FRAMES * PATCH + 1) * r->C;
    for (int t = 0; t < steps; t++) {
        for (int f = 0; f < STEP_FRAMES; f++) ISA(planes)(r, grid + (t * STEP_FRAMES + f) * B, planes[f] + PATCH / 4);
        Product p = {STEP_FRAMES, PATCH, S, .left = {planes[0], planes[1]}, .row_step = PATCH / 2, .add = position};
        p.out = state + t * S * r->C;
        ISA(layer)(p, r->weights, r->C);
    }
    return position + S * r->C;
}

/* `in` has room for `reach` more steps. The 2 reach steps before it are in the ring. Returns how many came out. */
INLINE int ISA(block)(Run *r, int index, const float *weights, float *ring, float *in, int steps, int last, float *out) {
    const int C = r->C, reach = r->stages[index], step = S * C, held = 2 * reach, oldest = r->oldest[index];
    const size_t bytes = step * sizeof(float);
    float *hidden = r->work + 2 * r->state_size;
    if (last) memset(in + steps * step, 0, reach * bytes), steps += reach;
    const int early = Py_MIN(reach - r->filled[index], steps);
    memset(hidden, 0, C * sizeof(float)), memset(hidden + (S + 1) * C, 0, C * sizeof(float));
    for (int t = early; t < steps; t++, out += step) {
        Product time = {3, C, S, .row_step = C, .rectify = 1, .out = hidden + C};
        for (int tap = 0, at = t; tap < 3; tap++, at += reach)
            time.left[tap] = at < held ? ring + (oldest + at) % held * step : in + (at - held) * step;
        Product frequency = {1, 3 * C, S, .left = {hidden}, .row_step = C, .add = time.left[1], .out = out};
        ISA(layer)(frequency, ISA(layer)(time, weights, C), C);
    }
    if (last) memset(ring, 0, held * bytes);
    else for (int t = Py_MAX(steps - held, 0); t < steps; t++) memcpy(ring + (oldest + t) % held * step, in + t * step, bytes);
    r->filled[index] = last ? 0 : r->filled[index] + early, r->oldest[index] = (oldest + steps) % held;
    return steps - early;
}

INLINE void ISA(normalise)(const float *in, int W, float *out) {
    vf sum = vset(0), squares = vset(0);
    for (int w = 0; w < W; w += LANES) sum += vload(in + w);
    const float mean = vsum(sum) / W;
    for (int w = 0; w < W; w += LANES) squares += (vload(in + w) - mean) * (vload(in + w) - mean);
    const float scale = 1 / sqrtf(vsum(squares) / W + 1e-5f);
    for (int w = 0; w < W; w += LANES) vstore(out + w, (vload(in + w) - mean) * scale);
}

/* The large layers do not fit the cache, and a short chunk reads them whole for a single step. So they stay in half
 * precision, in the first half of their place, where one instruction widens that. */
INLINE vf ISA(large_at)(const float *layer, Py_ssize_t at) {
#if LANES == 16
    return _mm512_cvtph_ps(_mm256_loadu_si256((const __m256i *)layer + at));
#elif LANES == 8
    return _mm256_cvtph_ps(_mm_loadu_si128((const __m128i *)layer + at));
#else
    return vload(layer + at * LANES);
#endif
}

/* `tall` rows by `wide` vectors of a large layer's result, from one panel or two. The order of each sum is fixed. */
INLINE void ISA(large_tile)(const float *layer, const float *in, Py_ssize_t depth, Py_ssize_t columns, int column,
                            float *out, const int tall, const int wide) {
    enum { ACROSS = PANEL / LANES };
    const Py_ssize_t panel = (depth + 1) * ACROSS, first = column / PANEL * panel + column % PANEL / LANES;
    vf sums[10];
#define EACH_ROW _Pragma("GCC unroll 5") for (int r = 0; r < tall; r++)
#define EACH_VECTOR _Pragma("GCC unroll 8") for (int v = 0; v < wide; v++)
#define WEIGHTS(k) ISA(large_at)(layer, first + (k) * ACROSS + v / ACROSS * panel + v % ACROSS)
    EACH_VECTOR EACH_ROW sums[r * wide + v] = WEIGHTS(depth);
    _Pragma("GCC unroll 2") for (Py_ssize_t k = 0; k < depth; k++)
        EACH_ROW EACH_VECTOR sums[r * wide + v] += in[r * depth + k] * WEIGHTS(k);
    EACH_ROW EACH_VECTOR vstore(out + r * columns + column + v * LANES, sums[r * wide + v]);
#undef EACH_ROW
#undef EACH_VECTOR
#undef WEIGHTS
}

/* As affine(), for a large layer. */
static TARGET __attribute__((noinline)) const float *ISA(large)(const float *layer, const float *in, int rows, int depth,
                                                                int columns, float *out) {
    enum { ONE = LANES == 4 ? 8 : 2 * PANEL / LANES, TWO = LANES == 16 ? 2 : 4 }; /* vectors, for so few rows */
    int column = 0;
    if (rows == 1)
        for (; column + ONE * LANES <= columns; column += ONE * LANES)
            ISA(large_tile)(layer, in, depth, columns, column, out, 1, ONE);
    for (; column < columns; column += PANEL)
        for (int row = 0, tall; row < rows; row += tall) {
            tall = rows - row == 6 ? 4 : Py_MIN(rows - row, 5);
#define TILES(tall, wide)                                      \
    for (int at = column; at < column + PANEL; at += wide * LANES) \
    ISA(large_tile)(layer, in + row * depth, depth, columns, at, out + row * columns, tall, wide)
            if (tall == 5) TILES(5, 2);
            else if (tall == 4) TILES(4, 2);
            else if (tall == 3) TILES(3, 2);
            else if (tall == 2) TILES(2, TWO);
            else TILES(1, TWO);
#undef TILES
        }
    return layer + (Py_ssize_t)(depth + 1) * columns;
}

/* gates += output layer. Every other step takes the panels in reverse, to begin with those still in the cache. */
INLINE void ISA(feed_back)(const float *layer, const float *output, int W, int reverse, float *gates) {
    for (int done = 0; done < 4 * W; done += FEEDBACK_VECTORS * LANES) {
        const int column = reverse ? 4 * W - FEEDBACK_VECTORS * LANES - done : done;
        Py_ssize_t at = (Py_ssize_t)column / LANES * W;
        vf sums[FEEDBACK_VECTORS];
        for (int v = 0; v < FEEDBACK_VECTORS; v++) sums[v] = vload(gates + column + v * LANES);
        for (int k = 0; k < W; k++)
            for (int v = 0; v < FEEDBACK_VECTORS; v++) sums[v] += output[k] * ISA(large_at)(layer, at++);
        for (int v = 0; v < FEEDBACK_VECTORS; v++) vstore(gates + column + v * LANES, sums[v]);
    }
}

/* Up to CHUNK steps of a full-band stage. `out` may be `state`; where it is NULL, only the LSTM moves on. */
INLINE void ISA(recur)(Run *r, const float *weights, float *output, const float *state, int steps, int backward,
                       float *out) {
    const int C = r->C, W = r->W;
    float *cell = output + W, *squeezed = r->work + 2 * r->state_size + (S + 2) * C;
    float *whole = squeezed + steps * S * SQUEEZED, *normalised = whole + steps * W, *drives = normalised + steps * W;
    weights = ISA(affine)(weights, state, steps * S, C, SQUEEZED, NULL, squeezed);
    weights = ISA(large)(weights, squeezed, steps, S * SQUEEZED, W, whole);
    for (int t = 0; t < steps; t++) ISA(normalise)(whole + t * W, W, normalised + t * W);
    weights = ISA(large)(weights, normalised, steps, W, 4 * W, drives);
    for (int i = 0; i < steps; i++) {
        const int t = backward ? steps - 1 - i : i;
        float *gates = drives + t * 4 * W;
        ISA(feed_back)(weights, output, W, i % 2, gates);
        for (int w = 0; w < W; w += LANES) {
            const vf kept = ISA(sigmoid)(vload(gates + W + w)) * vload(cell + w);
            const vf now = kept + ISA(sigmoid)(vload(gates + w)) * ISA(tanh)(vload(gates + 2 * W + w));
            vstore(cell + w, now);
            vstore(output + w, ISA(sigmoid)(vload(gates + 3 * W + w)) * ISA(tanh)(now));
            vstore(whole + t * W + w, vload(whole + t * W + w) + vload(output + w));
        }
    }
    if (!out) return;
    weights = ISA(large)(weights + W * 4 * W, whole, steps, W, S * SQUEEZED, squeezed);
    ISA(affine)(weights, squeezed, steps * S, SQUEEZED, C, state, out);
}

/* The same for any number of steps. */
INLINE void ISA(full_band)(Run *r, const float *weights, float *output, const float *state, int steps, int backward,
                           float *out) {
    for (int done = 0; done < steps; done += CHUNK) {
        const int count = steps - done < CHUNK ? steps - done : CHUNK;
        const int at = (backward ? steps - done - count : done) * S * r->C;
        ISA(recur)(r, weights, output, state + at, count, backward, out ? out + at : NULL);
    }
}

/* Collects the steps into windows. Returns how many came out. */
INLINE int ISA(backward)(Run *r, int index, const float *weights, float *lstm, const float *in, int steps, int last,
                         float *out) {
    const int step = S * r->C;
    const size_t bytes = step * sizeof(float);
    float *window = lstm + 2 * r->W;
    for (int done = 0;;) {
        const int room = WINDOW - r->filled[index], taken = steps < room ? steps : room;
        memcpy(window + r->filled[index] * step, in, taken * bytes);
        r->filled[index] += taken, in += taken * step, steps -= taken;
        if (taken < room && !last) return done;
        const int kept = taken < room ? 0 : OVERLAP, ready = r->filled[index] - kept;
        memset(lstm, 0, 2 * r->W * sizeof(float));
        ISA(full_band)(r, weights, lstm, window + ready * step, kept, 1, NULL);
        ISA(full_band)(r, weights, lstm, window, ready, 1, out + done * step);
        memcpy(window, window + ready * step, kept * bytes);
        r->filled[index] = kept, done += ready;
        if (!kept) return done;
    }
}

INLINE void ISA(heads)(Run *r, const float *weights, const float *state, int steps) {
    for (int t = 0; t < steps; t++, r->done++) {
        float heads[S][2][STEP_FRAMES][SUB_BAND_WIDTH];
        float *gain = r->out + r->done * STEP_FRAMES * B, *variance = gain + r->ready * STEP_FRAMES * B;
        ISA(affine)(weights, state + t * S * r->C, S, r->C, HEADS, NULL, (float *)heads);
        for (int f = 0; f < STEP_FRAMES; f++)
            for (int s = 0; s < S; s++) {
                memcpy(gain + f * B + s * SUB_BAND_WIDTH, heads[s][0][f], sizeof heads[s][0][f]);
                memcpy(variance + f * B + s * SUB_BAND_WIDTH, heads[s][1][f], sizeof heads[s][1][f]);
            }
        for (int b = 0; b < STEP_FRAMES * B; b += LANES) {
            const vf bounded = vmin(vmax(vload(variance + b), vset(LEAST_LOG_VARIANCE)), vset(MOST_LOG_VARIANCE));
            vstore(gain + b, GAIN_FLOOR + (1 - GAIN_FLOOR) * ISA(sigmoid)(vload(gain + b)));
            vstore(variance + b, vexp(bounded));
        }
    }
}

static TARGET void ISA(run)(Run *r) {
    Py_ssize_t taken = 0;
    do {
        int steps = r->steps - taken < CHUNK ? r->steps - taken : CHUNK;
        float *state = r->work, *spare = state + r->state_size, *memory = r->memory;
        const float *weights = ISA(stem)(r, r->grid + taken * STEP_FRAMES * B, steps, state);
        taken += steps;
        for (int i = 0; i < r->num_stages; i++) {
            const int stage = r->stages[i], last = r->last && taken == r->steps;
            if (stage == RECURRENT) ISA(full_band)(r, weights, memory, state, steps, 0, state);
            else {
                float *in = state;
                if (stage == BACKWARD) steps = ISA(backward)(r, i, weights, memory, in, steps, last, spare);
                else steps = ISA(block)(r, i, weights, memory, in, steps, last, spare);
                state = spare, spare = in;
            }
            weights += stage_weights(r, stage), memory += stage_memory(r, stage);
        }
        ISA(heads)(r, weights, state, steps);
    } while (taken < r->steps);
}
