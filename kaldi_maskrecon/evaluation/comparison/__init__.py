"""Word error rates of several systems side by side, from Kaldi's decodes."""
