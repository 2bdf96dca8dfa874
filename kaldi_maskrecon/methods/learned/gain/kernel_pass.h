/* The network of reference.py for one instruction set. Shapes are as in kernel.c. */

#include "rounding.h"

INLINE vf ISA(sigmoid)(vf x) { return 1.0f / (1.0f + vexp(vmin(-x, vset(80)))); }

INLINE vf ISA(tanh)(vf x) { return 2.0f * ISA(sigmoid)(2.0f * x) - 1.0f; }

/* Applies a layer to the S rows of `rounded`, which share one unit. Returns the next layer. */
INLINE const float *ISA(on_rounded)(Run *r, IntegerProduct p, float unit) {
    p.rows = S, p.in = r->rounded, p.units = &unit, p.row_step = p.row_step ? p.row_step : p.depth;
    r->multiply(&p);
    return p.layer + layer_size(p.depth, p.columns);
}

/* Applies a layer to each sub-band of some steps. */
INLINE const float *ISA(by_sub_band)(Run *r, IntegerProduct p, const float *in, int steps) {
    for (int t = 0; t < steps; t++, p.out += S * p.columns, p.add = p.add ? p.add + S * p.columns : NULL)
        ISA(on_rounded)(r, p, ISA(rounded)(in + t * S * p.depth, S * p.depth, r->rounded));
    return p.layer + layer_size(p.depth, p.columns);
}

/* Applies a layer to up to CHUNK whole steps. */
INLINE const float *ISA(by_step)(Run *r, IntegerProduct p, const float *in, int steps) {
    float units[CHUNK];
    for (int t = 0; t < steps; t++) units[t] = ISA(rounded)(in + t * p.depth, p.depth, r->rounded + t * p.depth);
    p.rows = steps, p.in = r->rounded, p.row_step = p.depth, p.units = units, p.unit_step = 1;
    r->multiply(&p);
    return p.layer + layer_size(p.depth, p.columns);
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
    enum { EDGE = PATCH / 4, DEPTH = STEP_FRAMES * PATCH };
    float planes[B * PLANES];
    int16_t padded[B * PLANES + 2 * EDGE] = {0};
    const float *position = r->weights + layer_size(DEPTH, r->C);
    for (int t = 0; t < steps; t++) {
        for (int f = 0; f < STEP_FRAMES; f++) {
            ISA(planes)(r, grid + (t * STEP_FRAMES + f) * B, planes);
            ISA(round)(planes, B * PLANES, INPUT_LIMIT / LIMIT, padded + EDGE);
            for (int s = 0; s < S; s++)
                memcpy(r->rounded + s * DEPTH + f * PATCH, padded + s * PATCH / 2, PATCH * sizeof *padded);
        }
        const IntegerProduct p = {r->weights, DEPTH, r->C, .add = position, .out = state + t * S * r->C};
        ISA(on_rounded)(r, p, LIMIT / INPUT_LIMIT);
    }
    return position + S * r->C;
}

/* One step of a block, from the three that it reaches. */
INLINE void ISA(convolve)(Run *r, const float *weights, const float *const taps[3], float *out) {
    const int C = r->C;
    float *hidden = r->work + 2 * r->state_size, unit = 0;
    int16_t *rounded = r->rounded;
    for (int tap = 0; tap < 3; tap++) {
        const float own = ISA(unit_of)(taps[tap], S * C);
        unit = own > unit ? own : unit;
    }
    const float scale = 1 / unit;
    for (int c = 0; c < C; c += PANEL)
        for (int s = 0; s < S; s++)
            for (int tap = 0; tap < 3; tap++)
                ISA(round)(taps[tap] + s * C + c, PANEL, scale, rounded + (3 * s + tap) * C + c);
    weights = ISA(on_rounded)(r, (IntegerProduct){weights, 3 * C, C, .rectify = 1, .out = hidden}, unit);
    memset(rounded, 0, C * sizeof *rounded), memset(rounded + (S + 1) * C, 0, C * sizeof *rounded);
    unit = ISA(rounded)(hidden, S * C, rounded + C);
    ISA(on_rounded)(r, (IntegerProduct){weights, 3 * C, C, .row_step = C, .add = taps[1], .out = out}, unit);
}

/* `in` has room for `reach` more steps. The 2 reach steps before it are in the ring. Returns how many came out. */
INLINE int ISA(block)(Run *r, int index, const float *weights, float *ring, float *in, int steps, int last, float *out) {
    const int C = r->C, reach = r->stages[index], step = S * C, held = 2 * reach, oldest = r->oldest[index];
    const size_t bytes = step * sizeof(float);
    if (last) memset(in + steps * step, 0, reach * bytes), steps += reach;
    const int early = Py_MIN(reach - r->filled[index], steps);
    for (int t = early; t < steps; t++, out += step) {
        const float *taps[3];
        for (int tap = 0, at = t; tap < 3; tap++, at += reach)
            taps[tap] = at < held ? ring + (oldest + at) % held * step : in + (at - held) * step;
        ISA(convolve)(r, weights, taps, out);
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

/* Up to CHUNK steps of a full-band stage. `out` may be `state`; where it is NULL, only the LSTM moves on. */
INLINE void ISA(recur)(Run *r, const float *weights, float *output, const float *state, int steps, int backward,
                       float *out) {
    const int C = r->C, W = r->W;
    float *cell = output + W, *squeezed = r->work + 2 * r->state_size + S * C;
    float *whole = squeezed + steps * S * SQUEEZED, *normalised = whole + steps * W, *drives = normalised + steps * W;
    weights = ISA(by_sub_band)(r, (IntegerProduct){weights, C, SQUEEZED, .out = squeezed}, state, steps);
    weights = ISA(by_step)(r, (IntegerProduct){weights, S * SQUEEZED, W, .out = whole}, squeezed, steps);
    for (int t = 0; t < steps; t++) ISA(normalise)(whole + t * W, W, normalised + t * W);
    weights = ISA(by_step)(r, (IntegerProduct){weights, W, 4 * W, .out = drives}, normalised, steps);
    for (int i = 0; i < steps; i++) {
        const int t = backward ? steps - 1 - i : i;
        float *gates = drives + t * 4 * W;
        /* Every other step goes from the end, to begin with the weights that are still in the cache. */
        ISA(by_step)(r, (IntegerProduct){weights, W, 4 * W, .add = gates, .from_the_end = i % 2, .out = gates}, output, 1);
        for (int w = 0; w < W; w += LANES) {
            const vf kept = ISA(sigmoid)(vload(gates + W + w)) * vload(cell + w);
            const vf now = kept + ISA(sigmoid)(vload(gates + w)) * ISA(tanh)(vload(gates + 2 * W + w));
            vstore(cell + w, now);
            vstore(output + w, ISA(sigmoid)(vload(gates + 3 * W + w)) * ISA(tanh)(now));
            vstore(whole + t * W + w, vload(whole + t * W + w) + vload(output + w));
        }
    }
    if (!out) return;
    weights += layer_size(W, 4 * W);
    weights = ISA(by_step)(r, (IntegerProduct){weights, W, S * SQUEEZED, .out = squeezed}, whole, steps);
    ISA(by_sub_band)(r, (IntegerProduct){weights, SQUEEZED, C, .add = state, .out = out}, squeezed, steps);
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
        ISA(by_sub_band)(r, (IntegerProduct){weights, r->C, HEADS, .out = (float *)heads}, state + t * S * r->C, 1);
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
