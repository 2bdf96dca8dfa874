"""Noise-robust log-Mel features for Kaldi."""

__version__ = "0.1.0"
