# No processing: the baseline.
method: none
