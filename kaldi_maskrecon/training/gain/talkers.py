"""What is said in an example: one talker or several in turn, or a voice at another pitch, or a song."""

from __future__ import annotations

import numpy as np
from scipy import ndimage, signal

from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.training.gain.acoustics import log_uniform
from kaldi_maskrecon.training.gain.recordings import RATE, Recordings

_TURNS_SHARE, _SUNG_SHARE = 0.14, 0.045
_QUIETEST_TURN_DB = -24
_FADE = RATE // 50
_FRAME, _HOP = 512, 128


def talk(speech: Recordings, length: int, rng: np.random.Generator) -> Floats:
    kind = rng.random()
    if kind < _TURNS_SHARE:
        return turns(speech, length, rng)
    if kind < _TURNS_SHARE + _SUNG_SHARE:
        slower = max(rng.uniform(0, 3), 1)
        return sung(_excerpt(speech, int(length / slower), rng), length, rng)
    return _excerpt(speech, length, rng)


def _excerpt(speech: Recordings, length: int, rng: np.random.Generator) -> Floats:
    """Of one utterance, and of the next ones if that is too short; at times after a pause."""
    samples = np.zeros(length, np.float32)
    done = int(length * rng.uniform(0, 0.4)) if rng.random() < 0.12 else 0
    from_start = done or rng.random() < 0.25
    while done < length - min(RATE // 4, length // 2):
        utterance = speech.draw(rng)
        start = 0 if from_start else rng.integers(max(len(utterance) - length, 0) + 1)
        part = utterance[start : start + length - done]
        samples[done : done + len(part)] = part * rng.lognormal(0, 0.3)
        done, from_start = done + len(part) + int(rng.integers(RATE // 2)), True
    return samples


def turns(speech: Recordings, length: int, rng: np.random.Generator) -> Floats:
    """A meeting: turns as short as a word, at very different levels, which may overlap."""
    samples, done = np.zeros(length, np.float32), 0
    while done < length - RATE // 4:
        part = speech.loop(min(int(log_uniform(rng, 0.4, 4) * RATE), length - done), rng)
        edges = np.minimum(np.arange(len(part)), np.arange(len(part))[::-1])
        decibels = min(rng.uniform(_QUIETEST_TURN_DB, -_QUIETEST_TURN_DB / 2), 0)
        samples[done : done + len(part)] += part * np.minimum(edges / _FADE, 1) * 10 ** (decibels / 20)
        done += len(part) + int(rng.uniform(-0.3, 0.6) * RATE)
    return samples


def sung(spoken: Floats, length: int, rng: np.random.Generator) -> Floats:
    """The words drawn out to ``length``, by a vocoder: their smooth spectrum shapes pulses and breath."""
    pitch = _tune(length, rng)
    phase = 2 * np.pi * (np.cumsum(pitch / RATE) % 1) + 1e-6
    harmonics = np.floor(0.48 * RATE / pitch)
    pulses = (np.sin((harmonics + 0.5) * phase) / np.sin(phase / 2) - 1) / np.sqrt(2 * harmonics)
    voice, breath = _spectra(np.array([pulses, rng.standard_normal(length)], np.float32))
    power = ndimage.gaussian_filter1d(np.square(np.abs(_spectra(spoken))), rng.uniform(2, 4), axis=0)
    power = power[:, np.linspace(0, power.shape[1] - 1, voice.shape[1]).round().astype(int)]
    low, high = power[3 : _FRAME // 10].sum(axis=0), power[_FRAME // 5 :].sum(axis=0)
    voiced = ndimage.gaussian_filter1d(1.0 * ((low > 2 * high) & (low > 0.003 * low.mean())), 1.5)
    source = voiced * voice + np.maximum(1 - voiced, log_uniform(rng, 0.01, 0.2)) * breath
    samples: Floats = signal.istft(source * np.sqrt(power), nperseg=_FRAME, noverlap=_FRAME - _HOP)[1]
    return samples[:length].astype(np.float32)


def _tune(length: int, rng: np.random.Generator) -> Floats:
    """The pitch at each sample: notes that glide into one another, slowly enough to be speech at times."""
    held = int(log_uniform(rng, 0.12, 0.9) * RATE / _HOP)
    notes = rng.integers(-4, 6, length // _HOP // held + 2).repeat(held) * rng.uniform(0.3, 1)
    glided = ndimage.gaussian_filter1d(notes, log_uniform(rng, 1, 12))
    time = np.arange(length) / RATE
    semitones = np.interp(time, np.arange(len(glided)) * _HOP / RATE, glided)
    semitones += max(rng.uniform(-0.3, 0.8), 0.03) * np.sin(2 * np.pi * rng.uniform(4.5, 7) * time)
    pitch: Floats = log_uniform(rng, 150, 750) * 2 ** (semitones / 12)
    return pitch


def _spectra(samples: Floats) -> Floats:
    spectra: Floats = signal.stft(samples, nperseg=_FRAME, noverlap=_FRAME - _HOP)[2]
    return spectra
