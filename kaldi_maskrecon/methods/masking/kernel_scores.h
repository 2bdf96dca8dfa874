/* The likelihood of a frame under each pair of a speech and a noise component. */

/* The noise bounds each factor a h_x + b from below, so most products can run over many channels. */
INLINE void ISA(plan_rescaling)(Py_ssize_t D, const float *a, const float *b, int32_t *stops) {
    float least = a[0] * LEAST_SPEECH_HAZARD + b[0], greatest = GREATEST_SPEECH_HAZARD + b[0];
    for (int32_t d = 1; d < D; d++) {
        float low = a[d] * LEAST_SPEECH_HAZARD + b[d], high = GREATEST_SPEECH_HAZARD + b[d];
        least *= low, greatest *= high;
        if (least < 1 / PRODUCT_RANGE || greatest > PRODUCT_RANGE) least = low, greatest = high, *stops++ = d;
    }
    *stops = (int32_t)D;
}

/* The noise side of a frame: a, b, and all that multiplies the likelihood of every speech component alike. */
INLINE void ISA(noise_terms)(const Pass *p, Work *w, int for_scores) {
    double best = -INFINITY, total[p->J];
    for (Py_ssize_t j = 0; j < p->J; j++) {
        vf sum = {0};
        for (Py_ssize_t d = 0, i = j * w->width; d < w->width; d += LANES, i += LANES) {
            vf scale = vload(w->noise_scale + i);
            vf x = (vload(w->noise_level + d) - vload(w->noise_mean + i)) * scale;
            vf above = vmax(x, (vf){0}), below = x - above;
            Terms cell = ISA(terms_of)(x, scale, ISA(bell_of)(above), ISA(mills_of)(x));
            vf log_b = vlog(cell.B), log_factor = log_b - LN2 * below * below;
            vf a = vset(1.0f), b = vmax(cell.hazard, vset(p->least_hazard));
            if (p->given_mask) {
                /* A mask can contradict the noise model, so scale the larger of a and b to one. */
                vf m = vload(w->given + d), log_hazard = vlog(scale) - log_b - LN2 * above * above;
                vf speech = vselect(m > 0.0f, vlog(m), vset(IMPOSSIBLE));
                vf noise = vselect(m < 1.0f, vlog(1.0f - m) + log_hazard, vset(IMPOSSIBLE));
                vf larger = vmax(speech, noise);
                a = vexp(speech - larger), b = vexp(noise - larger), log_factor += larger;
            }
            vstore(w->a + i, a), vstore(w->b + i, b), vstore(w->hazard + i, cell.hazard);
            sum += log_factor * vload(w->real + d);
        }
        total[j] = w->noise_log_weight[j];
        for (int lane = 0; lane < LANES; lane++) total[j] += sum[lane];
        best = total[j] > best ? total[j] : best;
    }
    for (Py_ssize_t j = 0, i = 0; for_scores && j < p->J; j++, i += w->width) {
        w->noise_score[j] = (float)(total[j] - best) * LOG2_E;
        ISA(plan_rescaling)(p->D, w->a + i, w->b + i, w->stops + i);
    }
    w->log_likelihood = best + p->D * log(KAPPA * KAPPA / (2 * M_PI));
}

/* p(y, j | k) of eq. 17 for a group of vectors of components, up to the frame's constant. With `weighted` it is
 * p(y, j, k). Returns the greatest in each lane. */
INLINE vf ISA(score_group)(const Pass *p, Work *w, const int32_t *blocks, int weighted) {
    const Py_ssize_t D = p->D, J = p->J;
    const float *terms[GROUP];
    vf best = vset(IMPOSSIBLE);
    for (int n = 0; n < GROUP; n++) terms[n] = w->terms + blocks[n] * w->stride;
    for (Py_ssize_t j = 0; j < J; j++) {
        const float *a = w->a + j * w->width, *b = w->b + j * w->width;
        const int32_t *stops = w->stops + j * w->width;
        vf product[GROUP];
        vi exponent[GROUP] = {{0}};
        int32_t bias = 0;
        ISA(fetch_ahead)(p, w);
        for (int n = 0; n < GROUP; n++) product[n] = vload(terms[n] + D * LANES);
        for (Py_ssize_t d = 0; d < D; bias += 127) {
            const Py_ssize_t stop = *stops++;
            for (; !p->given_mask && d < stop; d++)
                for (int n = 0; n < GROUP; n++) product[n] *= vload(terms[n] + d * LANES) + b[d];
            for (; d < stop; d++)
                for (int n = 0; n < GROUP; n++) product[n] *= a[d] * vload(terms[n] + d * LANES) + b[d];
            for (int n = 0; n < GROUP; n++) product[n] = vmantissa(product[n], exponent + n);
        }
        for (int n = 0; n < GROUP; n++) {
            w->mantissa[blocks[n] * J + j] = product[n];
            vf score = __builtin_convertvector(exponent[n] - bias, vf) + vload(terms[n] + (D + 1) * LANES);
            score += weighted ? vload(p->speech_log_weights + blocks[n] * LANES) : (vf){0};
            best = vmax(best, w->pair[blocks[n] * J + j] = score + w->noise_score[j]);
        }
    }
    return best;
}

/* An upper bound on the weighted scores of a group, for one noise Gaussian and no mask, at a quarter of the
 * cost of their terms. Returns the greatest in each lane. */
INLINE vf ISA(bound_group)(const Pass *p, Work *w, Py_ssize_t block) {
    const Py_ssize_t D = p->D;
    const float *speech = p->speech + block * D * 2 * LANES;
    vf product[GROUP], squares[GROUP], best = vset(IMPOSSIBLE);
    for (int n = 0; n < GROUP; n++) product[n] = vset(1.0f), squares[n] = vset(-LOG2_GREATEST_B * D);
    const int32_t *stops = w->stops;
    for (Py_ssize_t d = 0; d < D;) {
        for (const Py_ssize_t stop = *stops++; d < stop; d++)
            for (int n = 0; n < GROUP; n++) {
                const float *cell = speech + (n * D + d) * 2 * LANES;
                vf scale = vload(cell + LANES), x = (w->y[d] - vload(cell)) * scale, above = vmax(x, (vf){0});
                squares[n] += (x - above) * (x - above), product[n] *= ISA(hazard_bound)(above) * scale + w->b[d];
            }
        for (int n = 0; n < GROUP; n++) {
            vi exponent = (vi){0} - 127;
            product[n] = vmantissa(product[n], &exponent), squares[n] -= __builtin_convertvector(exponent, vf);
        }
    }
    for (int n = 0; n < GROUP; n++)
        best = vmax(best, w->pair[block + n] = vload(p->speech_log_weights + (block + n) * LANES) - squares[n]);
    return best;
}

/* Turns a vector's pairs into P(j | k, y), and returns log p(y | k), which is a natural logarithm. */
INLINE vf ISA(condition)(Py_ssize_t J, vf *pair, const vf *mantissa) {
    vf peak = pair[0], sum = {0};
    for (Py_ssize_t j = 1; j < J; j++) peak = vmax(peak, pair[j]);
    for (Py_ssize_t j = 0; j < J; j++) sum += pair[j] = mantissa[j] * vexp((pair[j] - peak) * LN2);
    const vf inverse = 1.0f / sum;
    for (Py_ssize_t j = 0; j < J; j++) pair[j] *= inverse;
    return peak * LN2 + vlog(sum);
}

/* Lists the vectors that so far have only a bound, and one above `least`. Returns how many there are. */
INLINE int32_t ISA(choose)(Work *w, float least) {
    int32_t count = 0;
    for (int32_t block = 0; block < w->blocks; block++) {
        const int wanted = w->bounded[block] & vany_above(w->pair[block], least);
        w->chosen[count] = block, count += wanted, w->bounded[block] -= wanted;
    }
    for (int32_t n = count; n % GROUP; n++) w->chosen[n] = w->chosen[count - 1];
    return count;
}

/* Scores the pairs of components, and returns the greatest score. To `screen` is to bound them all, to score
 * those whose bounds are highest, and then those whose bounds are not negligible beside what that has found. */
INLINE float ISA(score)(const Pass *p, Work *w, int weighted, int screen) {
    vf best = vset(IMPOSSIBLE), highest = best;
    for (int32_t block = 0; block < w->blocks; block++) w->chosen[block] = block, w->bounded[block] = 1;
    for (int32_t block = 0; screen && block < w->blocks; block += GROUP)
        highest = vmax(highest, ISA(bound_group)(p, w, block));
    for (int round = 0; round <= screen; round++) {
        const float least = round ? vlargest(best) + LOG2_LEAST_POSTERIOR : vlargest(highest) + LOG2_FIRST_ROUND;
        const int32_t count = screen ? ISA(choose)(w, least) : (int32_t)w->blocks;
        for (int32_t first = 0; first < count; first += GROUP) {
            for (int32_t n = first; n < first + GROUP && n < count; n++) ISA(need_terms)(p, w, w->chosen[n]);
            best = vmax(best, ISA(score_group)(p, w, w->chosen + first, weighted));
        }
    }
    w->known = 1;
    return vlargest(best);
}

/* For a prior that looks beyond the frame: writes the scores of the speech, and leaves P(j | k, y) in `pair`. */
INLINE void ISA(condition_all)(const Pass *p, Work *w, Py_ssize_t t) {
    for (Py_ssize_t block = 0; block < w->blocks; block++) {
        vf likelihood = ISA(condition)(p->J, w->pair + block * p->J, w->mantissa + block * p->J);
        if (p->scores) vstore(p->scores + t * p->K + block * LANES, likelihood);
    }
    if (p->shares) memcpy(p->shares + t * p->K * p->J, w->pair, p->K * p->J * sizeof(float));
}
