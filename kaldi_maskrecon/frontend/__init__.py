"""Feature computation as Kaldi does it: framing, Mel filters, cepstra and their post-processing."""
