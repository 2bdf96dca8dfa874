"""Simulated long recordings, and random STM and CTM files."""

import numpy as np

BURST, CALM = 0.7, 0.15
"""The baseline's error rates within and between bursts, which take a fifth of the time."""
GAINS = (-0.2, 0.1, 0.55)
"""The share of those errors that the other system saves, in one of three kinds of passage."""
TRUE_DIFFERENCE = -100 * (0.2 * BURST + 0.8 * CALM) * np.mean(GAINS)


def runs(rng, length, values, mean_run, odds=None):
    """A value is drawn again after ``mean_run`` words on average."""
    return rng.choice(values, length + 1, p=odds)[np.cumsum(rng.random(length) < 1 / mean_run)]


def meeting(rng, length, passage=60, burst=10):
    """(2, length): where the baseline and the other system err. They share the luck of half the words."""
    rate = runs(rng, length, [CALM, BURST], burst, [0.8, 0.2])
    luck = np.where(rng.random(length) < 0.5, rng.random(length), rng.random((2, length)))
    return luck < [rate, rate * (1 - runs(rng, length, GAINS, passage))]


def misheard(rng, words, wrong):
    """An error is a substitution, a deletion or an insertion."""
    ways = (lambda word: ["x"], lambda word: [], lambda word: [word, "y"])
    kinds = rng.choice(3, len(words), p=[0.6, 0.25, 0.15])
    pieces = (
        ways[kind](word) if bad else [word] for word, bad, kind in zip(words, wrong, kinds, strict=True)
    )
    return [word for piece in pieces for word in piece]


def random_stm_and_ctm(rng, files):
    """With few words and coarse times, so that alignments tie and words lie on the ends of segments."""

    def word():
        text = rng.choice(["a", "b", "ab", "ba", "C", "c", "É", "é"])
        forms = ["{}", "({})", "{}-", "-{}", "({}-)", "(-{})", "{}*", "{};tag"]
        return rng.choice(forms, p=[0.7, 0.12, 0.04, 0.04, 0.03, 0.03, 0.02, 0.02]).format(text)

    def item(depth=0):
        if depth > 1 or rng.random() > 0.15:
            return word()
        options = [
            " ".join(item(depth + 1) for _ in range(rng.integers(3))) for _ in range(rng.integers(1, 4))
        ]
        return "{ " + " / ".join(each or "@" for each in options) + " }"

    stm, ctm = [';; LABEL "o" "Overall" "All"'], [";; a comment"]
    for side in (f"File{number:04} {channel}" for number in range(files) for channel in "AB"):
        start, label = 0.0, rng.choice(["", "<o,f0,male> "])
        for _ in range(rng.integers(1, 5)):
            start += rng.integers(1, 20) / 10
            text = " ".join(item() for _ in range(rng.integers(8)))
            if rng.random() < 0.1:
                text = rng.choice(["ignore_time_segment_in_scoring", "IGNORE_TIME_SEGMENT_IN_SCORING"])
            end = start + rng.integers(1, 20) / 10
            stm.append(f"{side} {side.replace(' ', '')} {start:.2f} {end:.2f} {label}{text}")
        density = rng.choice([0, 0.3, 0.7], p=[0.1, 0.3, 0.6])
        for at in np.flatnonzero(rng.random(int(5 * start) + 15) < density) / 5:
            if rng.random() < 0.9:
                ctm.append(f"{side.lower()} {at:.2f} {rng.integers(1, 4) / 5:.2f} {word()} 0.9")
                continue
            for mark in ("<ALT_BEGIN>", *["<ALT>"] * rng.integers(1, 3)):
                ctm.append(f"{side} * * {mark}")
                words = [word() for _ in range(rng.integers(3))] or ["@"]
                ctm += [f"{side} {at + step / 10:.2f} 0.10 {each} 0.5" for step, each in enumerate(words)]
            ctm.append(f"{side} * * <ALT_END>")
    return "\n".join(stm) + "\n", "\n".join(ctm) + "\n"
