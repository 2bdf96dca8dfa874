/* The masking model in float32, with the speech components along the vector lanes. Equation numbers are
 * those of reference.py, which this is held to.
 *
 * With the hazards h = N / Phi, eq. 19 becomes Phi_x Phi_n (a h_x + b), where a = 1 and b = h_n. A given mask m
 * makes it a = m and b = (1 - m) h_n. So kernel_terms.h runs once per Gaussian and channel, and the loop over
 * pairs only multiplies. Scores are logarithms to base 2. */

#include "kernel_terms.h"
#include "kernel_work.h"
#include "kernel_scores.h"
#include "kernel_expectations.h"

/* Returns 0 when out of memory. */
static TARGET int ISA(run_pass)(const Pass *pass) {
    const Pass copy = *pass, *p = &copy; /* No store can touch a copy, so its fields stay in registers. */
    Work work, *w = &work;
    void *memory = ISA(allocate)(p, w);
    if (!memory) return 0;
    for (Py_ssize_t j = 0; j < p->J; j++) {
        w->noise_log_weight[j] = (float)log(fmax(p->noise_weights[j], 1e-300));
        for (Py_ssize_t d = 0, i = j * w->width; d < w->width; d++, i++) {
            w->real[d] = d < p->D;
            w->noise_mean[i] = d < p->D ? (float)p->noise_means[j * p->D + d] : 0;
            w->noise_scale[i] = d < p->D ? (float)(1 / (KAPPA * sqrt(p->noise_variances[j * p->D + d]))) : 1;
        }
    }
    for (Py_ssize_t t = 0; t < p->T; t++) {
        for (Py_ssize_t d = 0, i = t * p->D; d < p->D; d++, i++) {
            w->y[d] = p->observed[i];
            w->noise_level[d] = p->observed[i] - (p->noise_offsets ? p->noise_offsets[i] : 0);
            w->given[d] = p->given_mask ? p->given_mask[i] : 0;
        }
        w->known = t < p->remembered && p->filled[t];
        w->terms = t < p->remembered ? p->terms + t * w->blocks * w->stride : w->own_terms;
        w->ahead = t + 1 < p->remembered ? (const char *)(w->terms + w->blocks * w->stride) : NULL;
        const int scored = p->shares && p->posteriors;
        ISA(noise_terms)(p, w, !scored);
        float peak = 0;
        if (!scored) {
            const int alone = !p->scores && !p->posteriors;
            peak = ISA(score)(p, w, alone, alone && p->J == 1 && !p->given_mask && t >= p->remembered);
            if (!alone) ISA(condition_all)(p, w, t);
            if (t < p->remembered) p->filled[t] = 1;
        }
        const int safe = fabsf(peak) < MAX_SCORE && fabs(w->log_likelihood) < 1e9;
        p->too_hard[t] = !(safe && (p->scores || (ISA(normalise)(p, w, t, peak) && ISA(expect)(p, w))));
        if (p->too_hard[t]) continue;
        if (p->statistics) ISA(accumulate)(p, w);
        if (p->features) ISA(emit)(p, w, t);
    }
    free(memory);
    return 1;
}
