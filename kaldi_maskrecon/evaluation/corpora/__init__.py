"""Speech and noise for experiments."""

from kaldi_maskrecon.evaluation.corpora.download import find_corpus

__all__ = ["find_corpus"]
