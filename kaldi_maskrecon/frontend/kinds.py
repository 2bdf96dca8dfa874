"""Tells from their values what features are, when they are not plain log-Mel.

A gain or a filter can put log-Mel features anywhere, so no rule rests on the level alone.
"""

from __future__ import annotations

import numpy as np

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.frontend.silence import silent_frames

USE_FBANK = "use the output of compute-fbank-feats"
USUAL_CEPSTRA = (12, 13, 39)
_MAX_LOG = 1e4
_LEAST_FRAMES, _MOST_FRAMES = 20, 1000
_MOST_PITCH, _LEAST_HERTZ = 4, 30
_LEAST_JITTER = 0.34  # Real audio gives 0.4 and more with 23 bins of 25 ms, and CMVN leaves a quarter of it.


def is_surely_logarithmic(low: float, high: float) -> bool:
    """Whether ``check_logarithmic`` passes any features of this range."""
    return -_MAX_LOG <= low <= high <= _MAX_LOG and (low < 0 or high <= 100 * low)


def check_logarithmic(features: Floats) -> None:
    """Refuses linear energies."""
    low, high = float(features.min(initial=np.inf)), float(features.max(initial=-np.inf))
    skewed = low >= 0 and high > 100 * low and high > 30 * float(np.median(features)) > 0
    if skewed or max(high, -low) > _MAX_LOG:
        raise MaskreconError(
            f"values from {low:.3g} to {high:.3g} look like linear Mel energies; "
            "compute the features with --use-log-fbank=true"
        )


def check_log_mel(features: Floats, fbank: FbankOptions | None) -> None:
    """Refuses only what no recording at any level gives. There is at least one frame."""
    check_logarithmic(features)
    if _is_spliced(features):
        raise MaskreconError("each row repeats its neighbours' values; run splice-feats after this stage")
    means = features.mean(axis=0, dtype=np.float64)
    if not len(means) or means.min() > 6:
        return
    if len(sound := _without_padding(features)) < len(features):
        return check_log_mel(sound, fbank) if len(sound) else None
    if static := _static_columns(features[:_MOST_FRAMES]):
        check_log_mel(features[:, :static], fbank)
        raise MaskreconError("these seem to include deltas: run add-deltas afterwards")
    if len(means) >= 8:
        _refuse_cepstra(features[:: 1 + len(features) // 200], means)
    enough = len(features) >= _LEAST_FRAMES and len(means) >= 8
    if np.abs(means).max() < (0.5 if enough else 1e-4) and np.ptp(features) > 0.1:
        raise MaskreconError(
            "every channel averages zero, so the features look mean-normalised; "
            "apply CMVN, LDA and the like after this stage"
        )
    if enough and np.abs(means).max() < 4.5 and _is_scaled_down(features[:_MOST_FRAMES], fbank):
        raise MaskreconError(
            "the values lie near zero and vary less than any log-Mel features do, so they look "
            "variance-normalised; apply global CMVN or any other scaling after this stage"
            + (", or give --fbank-config if they have --use-power=false" if fbank is None else "")
        )


def doubts(features: Floats) -> tuple[str, ...]:
    """A warning for what may be a global mean taken out. A filtered recording can look the same."""
    if len(features := _without_padding(features)) < _LEAST_FRAMES:
        return ()
    means = features.mean(axis=0)
    if -2.5 < means.min() < 2.5 and np.ptp(means) < 5.5:
        return (
            "every channel averages near zero; if a global CMN normalised them, apply it after this stage",
        )
    return ()


def ends_in_pitch(features: Floats, count: int) -> bool:
    """Whether the last ``count`` columns can be Kaldi's pitch features, and are not more Mel channels.

    Processed, they are up to four of: voicing, normalised log pitch and its delta, all about zero, and the
    log of the pitch in Hz. Raw, they are a correlation and the pitch in Hz.
    """
    if not (1 <= count <= _MOST_PITCH and len(features) and features.shape[1] >= count + 3):
        return False
    features = features[:: 1 + len(features) // _MOST_FRAMES, -count - 6 :]
    pitch = features[:, -count:]
    means = pitch.mean(axis=0)
    if count == 2 and np.abs(pitch[:, 0]).max() < 1.1 and _LEAST_HERTZ < means[1] < 2000:
        return True
    if np.abs(pitch).max() > 25 or np.abs(means[:-1]).max(initial=0) > 3.5 or not -4 < means[-1] < 7:
        return False
    steps = np.sqrt(np.square(np.diff(features[:, : features.shape[1] - count + 1], axis=1)).mean(axis=0))
    if steps[-1] > min(2.5 * np.median(steps[:-1]), 3):
        return True
    before, last, first = features.T[-count - 2 :][:3]
    usual = _correlation(before, last) / 2 if count > 1 else 0
    return len(features) >= _LEAST_FRAMES and _correlation(last, first) < usual


def likely_pitch(features: Floats) -> int:
    """The number of pitch columns where nothing says how many the Mel channels are. One is never guessed."""
    for count in () if features.shape[1] in USUAL_CEPSTRA else range(_MOST_PITCH, 1, -1):
        if ends_in_pitch(features, count):
            last, first, second = features.T[-count - 1 :][:3]
            far = last.mean() > max(first.mean() + 8, 6)
            if second.mean() > _LEAST_HERTZ or (far and len(features) < _LEAST_FRAMES):
                return count
            # Channels above a filter's edge stand apart too, but are noise, or else move together.
            smooth = _correlation(first[1:], first[:-1]) > (0.35 if far else 0.65)
            alone = (far or _correlation(last, first) < 0.5) and _correlation(first, second) < 0.85
            if smooth and alone and first.std() < 1.5 and len(features) >= _LEAST_FRAMES:
                return count
    return 0


def _without_padding(features: Floats) -> Floats:
    """Digital silence lies far below zero, and can bring the mean of any recording to it."""
    padding = silent_frames(features) & (features[:, 0] < -5)
    return features[~padding] if padding.any() else features


def _refuse_cepstra(frames: Floats, means: Floats) -> None:
    """Cepstra scatter about zero, with C0 far from the rest; neighbouring Mel channels move together."""
    gaps = (means[0] - means[1], means[-1] - means[-2])
    rest = slice(1, None) if abs(gaps[0]) > abs(gaps[1]) else slice(-1)
    cepstra, tail = frames[:, rest], means[rest][len(means) // 2 :]
    together = _correlation(cepstra[:, :-1], cepstra[:, 1:]) > 0.45 or len(frames) < _LEAST_FRAMES
    small = np.abs(means[rest]).max() < 4 and np.abs(tail).mean() < 0.5 and cepstra.std(axis=0).max() < 3
    if small and (9 if together else 3) < max(gaps) < 30:
        raise MaskreconError(f"these look like PLP cepstra, which cannot be enhanced: {USE_FBANK}")
    roughness, centred = np.abs(np.diff(frames, axis=1)).mean(), abs(np.median(means)) < 6
    if roughness > 8 or (centred and (roughness > 6 or max(map(abs, gaps)) > (30 if together else 12))):
        raise MaskreconError(f"these look like MFCCs: {USE_FBANK}, and fbank-to-mfcc afterwards")


def _is_scaled_down(features: Floats, fbank: FbankOptions | None) -> bool:
    """The energy in a narrow filter is a random variable, whose log jitters whatever the sound."""
    features, dim = features[~silent_frames(features)], features.shape[1]
    if dim < 15 or len(features) < _LEAST_FRAMES or features.std(axis=0).max() > 2.2:
        return False
    least, lag = _LEAST_JITTER, 3
    if fbank is not None:
        wider = fbank.frame_length / 25 * max(fbank.band[1] / 8000, 1) ** 0.5
        least /= (1 if fbank.use_power else 2) * max(wider, 1) ** 0.5
        lag = min(int(np.ceil(fbank.frame_length / fbank.frame_shift)), len(features) // 2)
    slopes = np.diff(features[:, : dim // 3], axis=1)
    return bool(0.01 < np.abs(slopes[lag:] - slopes[:-lag]).mean() < least)


def _static_columns(features: Floats) -> int:
    """The number of columns before the deltas, or 0 if there are none."""
    columns: int = features.shape[1]
    for static in (columns // blocks for blocks in (4, 3, 2) if columns % blocks == 0):
        if static >= 8 and len(features) >= _LEAST_FRAMES:
            change = features[2:, :static] - features[:-2, :static]
            deltas = features[1:-1, static : 2 * static]
            centred = np.abs(deltas.mean(axis=0) - change.mean(axis=0) / 2).max() < 0.25
            if centred and _correlation(change, deltas) > 0.6:
                return static
    return 0


def _is_spliced(features: Floats) -> bool:
    """A row's first block then comes second in the row before."""
    if len(features) < 4 or features.shape[1] < 24:
        return False
    before, row = features[len(features) // 2 - 1 :][:2]
    shifts = [at for at in np.flatnonzero(before == row[0]) if at >= 8 and len(row) % at == 0]
    return any(np.array_equal(before[at:], row[:-at]) and np.ptp(row[:at]) > 1 for at in shifts)


def _correlation(first: Floats, second: Floats) -> float:
    """Along time, pooled over columns."""
    first, second = first - first.mean(axis=0), second - second.mean(axis=0)
    return float((first * second).sum() / (np.linalg.norm(first) * np.linalg.norm(second) + 1e-20))
