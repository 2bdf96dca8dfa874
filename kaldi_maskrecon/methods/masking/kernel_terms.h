/* What the masking model needs of one Gaussian at the observation: its hazard h = N / Phi, and Phi itself.
 *
 * With x = (y - mu) / (KAPPA sigma), Phi = KAPPA 2^(-min(x, 0)^2) B / sqrt(2 pi), where B does not underflow.
 * These are the kernel's hottest lines, so they have approximations of their own, shorter than simd.h's. */

#define Terms ISA(Terms)
#define LOG2_GREATEST_B 1.0902f /* of sqrt(2 pi) / KAPPA, rounded up */

typedef struct {
    vf hazard, B;
} Terms;

/* 2^(-max(x, 0)^2), with a relative error of 3e-6. */
INLINE vf ISA(bell_of)(vf above) {
    const float round = 12582912.0f; /* as in vexp */
    above = vmin(above, vset(BELL_END));
    vf shifted = round - above * above, f = (round - shifted) - above * above;
    vf power = (((0.00958287608f * f + 0.0559064843f) * f + 0.240240986f) * f + 0.693124187f) * f + 1.0f;
    return (vf)((vi)power + ((vi)shifted << 23));
}

/* Mills' ratio of |x|: a minimax fit with the true asymptote, good to 2e-6. */
INLINE vf ISA(mills_of)(vf x) {
    vf u = vabs(x), over = ((0.721347520f * u + 3.86705240f) * u + 9.28848880f) * u + 9.96381293f;
    return over / ((((u + 5.36060143f) * u + 13.6094093f) * u + 17.5185800f) * u + 9.36039443f);
}

INLINE Terms ISA(terms_of)(vf x, vf scale, vf bell, vf mills) {
    vf B = vby_sign(x, mills, (float)(SQRT_2PI / KAPPA) - bell * mills);
    return (Terms){bell * scale / B, B};
}

/* For one vector of components: D hazards, then the product of Phi as a mantissa and a logarithm to base 2.
 * `x` is work space for 2 D vectors. */
INLINE void ISA(speech_terms)(Py_ssize_t D, const float *restrict speech, const float *restrict y, vf *restrict x,
                              float *restrict terms) {
    /* Short loops, because the processor overlaps their iterations; one long loop waits on its own latency. */
    vf squares = {0}, product = vset(1.0f);
    vi exponent = {0};
    for (Py_ssize_t d = 0; d < D; d++) {
        x[d] = (y[d] - vload(speech + 2 * d * LANES)) * vload(speech + (2 * d + 1) * LANES);
        vf above = vmax(x[d], (vf){0}), below = x[d] - above;
        squares += below * below;
        vstore(terms + d * LANES, ISA(bell_of)(above));
    }
    for (Py_ssize_t d = 0; d < D; d++) x[D + d] = ISA(mills_of)(x[d]);
    for (Py_ssize_t d = 0; d < D;) {
        for (Py_ssize_t stop = d + 8 < D ? d + 8 : D; d < stop; d++) {
            Terms cell = ISA(terms_of)(x[d], vload(speech + (2 * d + 1) * LANES), vload(terms + d * LANES), x[D + d]);
            vstore(terms + d * LANES, cell.hazard);
            product *= cell.B;
        }
        product = vmantissa(product, &exponent), exponent -= 127;
    }
    vstore(terms + D * LANES, product);
    vstore(terms + (D + 1) * LANES, __builtin_convertvector(exponent, vf) - squares);
}

/* With B at its greatest, this hazard over the scale makes N at most 7% too large, and never too small. */
INLINE vf ISA(hazard_bound)(vf above) {
    above = vmin(above, vset(BELL_END));
    /* Between 512 and 1024 the low 23 bits are a fixed-point number. Shifted, they are the bits of a float that
     * runs in a line from one power of two to the next. */
    return (vf)((vi)((512 + 127 - LOG2_GREATEST_B + 0.001f) - above * above) << 9);
}
