/* The state likelihoods of blocks of WIDE * LANES frames, which lie along the lanes. */

/* The log densities of TALL Gaussians, whose sums all stay in registers. */
INLINE void ISA(densities)(const float *coefficients, const float *terms, Py_ssize_t W, float *joint) {
    vf sums[TALL][WIDE] = {0};
    for (Py_ssize_t w = 0; w < W; w++)
        for (int g = 0; g < TALL; g++)
            for (int v = 0; v < WIDE; v++)
                sums[g][v] += coefficients[g * W + w] * vload(terms + (w * WIDE + v) * LANES);
    for (int g = 0; g < TALL; g++)
        for (int v = 0; v < WIDE; v++) vstore(joint + (g * WIDE + v) * LANES, sums[g][v]);
}

INLINE vf ISA(log_sum)(const float *joint, int from, int to) {
    vf peak = vset(-1e30f), total = vset(0);
    for (int g = from; g < to; g++) peak = vmax(peak, vload(joint + g * WIDE * LANES));
    for (int g = from; g < to; g++) total += vexp(vload(joint + g * WIDE * LANES) - peak);
    return peak + vlog(total);
}

static TARGET void ISA(score_blocks)(const Likelihoods *l) {
    const int frames = WIDE * LANES;
    for (Py_ssize_t b = 0; b < l->B; b++) {
        for (Py_ssize_t g = 0; g < l->G; g += TALL)
            ISA(densities)(l->coefficients + g * l->W, l->terms + b * l->W * frames, l->W, l->joint + g * frames);
        for (Py_ssize_t p = 0; p < l->P; p++)
            for (int t = 0; t < frames; t += LANES)
                vstore(l->result + (b * l->P + p) * frames + t,
                       ISA(log_sum)(l->joint + t, l->first[p], l->first[p + 1]));
    }
}
