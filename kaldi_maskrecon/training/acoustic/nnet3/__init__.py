"""Kaldi's nnet3 TDNN and TDNN-F models, with their normalisation and i-vectors."""
