/* The work space of a pass, which holds one frame's terms and sums. */

#define Work ISA(Work)

typedef struct {
    Py_ssize_t blocks, width, stride;     /* K / LANES; D padded to whole vectors; floats in a block's terms */
    float *y, *noise_level, *given;       /* width: the frame, less the noise offset, and its mask */
    float *real;                          /* width: 1 in the channels, 0 in the padding */
    float *noise_mean, *noise_scale;      /* J, width */
    float *a, *b, *hazard;                /* J, width */
    int32_t *stops;                       /* J, width: the channels before which a product is rescaled, then D */
    float *present;                       /* J, width: eq. 40 */
    float *noise_log_weight, *noise_score, *noise_posterior; /* J */
    float *terms, *own_terms;             /* blocks, stride: the frame's, and where they go if not remembered */
    vf *x, *masked;                       /* 2 D; D */
    vf *first, *second;                   /* D: E[y - x] and E[(y - x)^2], or the channel's two terms */
    vf *inverse;                          /* J, D: the sum of posterior / (a h_x + b) */
    vf *pair, *mantissa;                  /* blocks, J: a score is pair + log2(mantissa); then the posterior */
    vf *of_noise;                         /* J */
    int32_t *active, num_active;          /* the indices into `pair` that matter in this frame */
    int32_t *chosen, *bounded;            /* blocks: those to score next; 1 where `pair` is only a bound */
    int known;                            /* whether `terms` is filled */
    const char *ahead;                    /* the next cache line of remembered terms to fetch, or NULL */
    double log_likelihood;
} Work;

/* Remembered terms outgrow the nearer caches, so the loops over one frame's fetch the next, D lines at a time. */
INLINE void ISA(fetch_ahead)(const Pass *p, Work *w) {
    if (!w->ahead) return;
    for (Py_ssize_t line = 0; line < p->D; line++) __builtin_prefetch(w->ahead + 64 * line, 0, 2);
    w->ahead += 64 * p->D;
}

INLINE void ISA(need_terms)(const Pass *p, Work *w, Py_ssize_t block) {
    if (w->known) return;
    ISA(speech_terms)(p->D, p->speech + block * p->D * 2 * LANES, w->y, w->x, w->terms + block * w->stride);
}

/* One zeroed allocation for all of the work space, which the caller frees. */
INLINE void *ISA(allocate)(const Pass *p, Work *w) {
    const Py_ssize_t D = p->D, J = p->J, blocks = p->K / LANES, row = (D + LANES - 1) / LANES;
    w->blocks = blocks, w->width = row * LANES, w->stride = (D + 2) * LANES;
    char *memory = NULL;
    for (size_t used, start = 0;; start = (uintptr_t)memory + -(uintptr_t)memory % 64) { /* Count, then place. */
        used = 0;
#define TAKE(name, vectors) w->name = (void *)(start + used), used += (vectors) * sizeof(vf)
        TAKE(own_terms, blocks * (D + 2)), TAKE(x, 2 * D), TAKE(masked, D), TAKE(first, D), TAKE(second, D);
        TAKE(inverse, J * D), TAKE(pair, blocks * J), TAKE(mantissa, blocks * J), TAKE(of_noise, J);
        TAKE(y, row), TAKE(noise_level, row), TAKE(given, row), TAKE(real, row);
        TAKE(noise_mean, J * row), TAKE(noise_scale, J * row), TAKE(a, J * row), TAKE(b, J * row);
        TAKE(hazard, J * row), TAKE(stops, J * row), TAKE(present, J * row);
        TAKE(noise_log_weight, J), TAKE(noise_score, J), TAKE(noise_posterior, J);
        TAKE(active, blocks * J / LANES + 1), TAKE(chosen, blocks / LANES + 1), TAKE(bounded, blocks / LANES + 1);
#undef TAKE
        if (memory || !(memory = calloc(used + 64, 1))) return memory;
    }
}
