/* silent_frames() of silence.py, for one frame. */

#include <math.h>

static inline int is_silent(const float *frame, int channels) {
    const float flat = 0.02f, kaldi_floor = -15.942385f;
    if (!(fabsf(frame[0] - (channels == 1 ? kaldi_floor : frame[channels - 1])) < flat)) return 0;
    float low = frame[0], high = low;
    for (int d = 1; d < channels; d++) low = Py_MIN(low, frame[d]), high = Py_MAX(high, frame[d]);
    return high - low < flat;
}
