/* From a frame's scores to its posteriors, its estimates and its share of the statistics. */

/* Finds the posteriors of eq. 12, and the pairs that matter. Returns 0 if there is none. */
INLINE int ISA(normalise)(const Pass *p, Work *w, Py_ssize_t t, float peak) {
    const Py_ssize_t J = p->J, pairs = w->blocks * J;
    const int alone = !p->posteriors;
    const float least = alone ? peak + LOG2_LEAST_POSTERIOR : LEAST_POSTERIOR;
    const float *shares = p->shares ? p->shares + t * p->K * J : (const float *)w->pair;
    for (Py_ssize_t block = 0, i = 0; !alone && block < w->blocks; block++)
        for (Py_ssize_t j = 0; j < J; j++, i++)
            w->pair[i] = vload(shares + i * LANES) * vload(p->posteriors + t * p->K + block * LANES);
    vf total = {0};
    int32_t count = 0;
    for (int32_t i = 0; i < pairs; i++) w->active[count] = i, count += vany_above(w->pair[i], least);
    for (int32_t n = 0; n < count; n++) {
        int32_t i = w->active[n];
        total += w->pair[i] = alone ? w->mantissa[i] * vexp((w->pair[i] - peak) * LN2) : w->pair[i];
    }
    const float sum = vsum(total), inverse = 1.0f / sum;
    for (int32_t n = 0; n < count; n++) w->pair[w->active[n]] *= inverse;
    if (p->statistics) w->log_likelihood += (double)peak * M_LN2 + logf(sum);
    w->num_active = count;
    return count > 0;
}

/* A vector of pairs adds to `inverse`, and, for the speech's sake, to the probability of being masked. */
INLINE void ISA(expect_pair)(const Pass *p, Work *w, const float *restrict hazards, Py_ssize_t j, vf posterior,
                             const int for_speech) {
    const Py_ssize_t D = p->D;
    const float *restrict a = w->a + j * w->width, *restrict b = w->b + j * w->width;
    vf *restrict inverse = w->inverse + j * D, *restrict masked = w->masked;
    ISA(fetch_ahead)(p, w);
    for (Py_ssize_t d = 0; d < D; d++) {
        vf ratio = posterior / (a[d] * vload(hazards + d * LANES) + b[d]);
        inverse[d] += ratio;
        if (for_speech) masked[d] += ratio * b[d];
    }
}

/* A vector of components adds to the moments of eq. 30, or to the channel's terms. Clears `masked`. */
INLINE void ISA(expect_speech)(const Pass *p, Work *w, Py_ssize_t block, vf posterior, const int for_channel) {
    const Py_ssize_t D = p->D;
    const float *restrict speech = p->speech + block * D * 2 * LANES, *restrict y = w->y;
    const float *restrict variances = p->speech_variances + block * D * LANES;
    const float *restrict hazards = w->terms + block * w->stride;
    vf *restrict masked = w->masked, *restrict first = w->first, *restrict second = w->second;
    for (Py_ssize_t d = 0; p->given_mask && d < D; d++) masked[d] = posterior * (1.0f - w->given[d]);
    for (Py_ssize_t d = 0; d < D; d++) {
        vf residual = y[d] - vload(speech + 2 * d * LANES), variance = vload(variances + d * LANES);
        vf hazard = vload(hazards + d * LANES), drop = residual + variance * hazard; /* y less eq. 28 */
        if (for_channel) {
            vf scale = vload(speech + (2 * d + 1) * LANES), precision = scale * scale; /* over KAPPA^2 */
            first[d] += precision * (posterior * residual - masked[d] * drop);
            second[d] += precision * (posterior + masked[d] * (hazard * drop - 1.0f));
        } else {
            first[d] += masked[d] * drop, second[d] += masked[d] * (variance + residual * drop);
        }
        masked[d] = (vf){0};
    }
}

/* The posterior expectations of eq. 30-32 and 40. Returns 0 if the end of the bell would show in them. */
INLINE int ISA(expect)(const Pass *p, Work *w) {
    const Py_ssize_t D = p->D, J = p->J;
    const int for_speech = p->features || p->channel;
    for (Py_ssize_t d = 0; for_speech && d < D; d++) w->first[d] = w->second[d] = (vf){0};
    for (Py_ssize_t j = 0; j < J; j++) w->of_noise[j] = (vf){0};
    for (int32_t n = 0; n < w->num_active;) {
        const int32_t block = w->active[n] / (int32_t)J;
        vf posterior = {0};
        ISA(need_terms)(p, w, block);
        for (; n < w->num_active && w->active[n] < (block + 1) * J; n++) {
            const Py_ssize_t j = w->active[n] - block * J;
            const vf of_pair = w->pair[w->active[n]];
            posterior += of_pair, w->of_noise[j] += of_pair;
            if (for_speech) ISA(expect_pair)(p, w, w->terms + block * w->stride, j, of_pair, 1);
            else ISA(expect_pair)(p, w, w->terms + block * w->stride, j, of_pair, 0);
        }
        if (p->channel) ISA(expect_speech)(p, w, block, posterior, 1);
        else if (p->features) ISA(expect_speech)(p, w, block, posterior, 0);
    }
    float inverse_likelihood = 0;
    for (Py_ssize_t j = 0; j < J; j++) {
        const float posterior = w->noise_posterior[j] = vsum(w->of_noise[j]);
        if (posterior == 0) continue;
        for (Py_ssize_t d = 0, i = j * w->width; d < D; d++, i++) {
            const float inverse = vsum(w->inverse[j * D + d]), present = posterior - w->b[i] * inverse;
            w->present[i] = p->given_mask ? posterior * w->given[d] : present > 0 ? present : 0;
            w->inverse[j * D + d] = (vf){0}, inverse_likelihood += inverse;
        }
    }
    vf moments = {0};
    for (Py_ssize_t d = 0; for_speech && d < D; d++) moments += w->second[d];
    return inverse_likelihood < MAX_INVERSE_LIKELIHOOD && isfinite(vsum(moments));
}

/* Adds the frame to the statistics of eq. 36-38. */
INLINE void ISA(accumulate)(const Pass *p, const Work *w) {
    const Py_ssize_t D = p->D, J = p->J;
    double *counts = p->statistics + 1, *restrict first = counts + J, *restrict second = first + J * D;
    p->statistics[0] += w->log_likelihood;
    for (Py_ssize_t j = 0; j < J; j++) {
        if (w->noise_posterior[j] == 0) continue;
        counts[j] += w->noise_posterior[j];
        for (Py_ssize_t d = 0, i = j * w->width; d < D; d++, i++) {
            double residual = w->noise_level[d] - w->noise_mean[i], variance = p->noise_variances[j * D + d];
            double hidden = w->present[i], seen = w->noise_posterior[j] - hidden;
            first[j * D + d] += seen * residual - hidden * variance * w->hazard[i];
            second[j * D + d] += seen * residual * residual + hidden * variance * (1 - residual * w->hazard[i]);
        }
    }
    for (Py_ssize_t d = 0; p->channel && d < D; d++) {
        p->channel[d] += KAPPA * KAPPA * vsum(w->first[d]);
        p->channel[D + d] += KAPPA * KAPPA * vsum(w->second[d]);
    }
}

/* Writes the frame's estimates. */
INLINE void ISA(emit)(const Pass *p, const Work *w, Py_ssize_t t) {
    const Py_ssize_t D = p->D;
    float *restrict features = p->features + t * D, *restrict variance = p->variance + t * D;
    float *restrict mask = p->mask + t * D, *restrict noise = p->noise + t * D;
    for (Py_ssize_t d = 0; d < D; d++) {
        float drop = vsum(w->first[d]), spread = vsum(w->second[d]) - drop * drop;
        features[d] = w->y[d] - drop, variance[d] = spread > 0 ? spread : 0;
        mask[d] = 0, noise[d] = w->y[d];
    }
    for (Py_ssize_t j = 0; j < p->J; j++) {
        if (w->noise_posterior[j] == 0) continue;
        for (Py_ssize_t d = 0, i = j * w->width; d < D; d++, i++) {
            float residual = w->noise_level[d] - w->noise_mean[i];
            mask[d] += w->present[i];
            noise[d] -= w->present[i] * (residual + (float)p->noise_variances[j * D + d] * w->hazard[i]);
        }
    }
    for (Py_ssize_t d = 0; d < D; d++) mask[d] = mask[d] < 1 ? mask[d] : 1;
}
