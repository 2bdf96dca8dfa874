"""Training of the learned estimator. Only these modules import PyTorch."""
