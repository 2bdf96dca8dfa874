/* at_strength() of strength.py, for one instruction set. `kept` and `taken` are the logs of 1 - s and of s. */

static TARGET void ISA(weaken)(float kept, float taken, float exponent, const float *estimates, const float *noisy,
                               Py_ssize_t count, float *out) {
    for (Py_ssize_t at = 0; at < count; at += LANES) {
        const size_t bytes = Py_MIN(count - at, LANES) * sizeof(float);
        vf estimate = vset(0), input = vset(0);
        if (bytes == sizeof(vf)) estimate = vload(estimates + at), input = vload(noisy + at);
        else memcpy(&estimate, estimates + at, bytes), memcpy(&input, noisy + at, bytes);
        const vf share = taken + (estimate - input) / exponent;
        const vf gain = vmax(share, vset(kept)) + vlog(1 + vexp(-vabs(share - kept)));
        const vf result = vselect(estimate == input, input, input + exponent * gain);
        if (bytes == sizeof(vf)) vstore(out + at, result);
        else memcpy(out + at, &result, bytes);
    }
}
