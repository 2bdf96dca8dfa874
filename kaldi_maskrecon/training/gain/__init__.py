"""Training of the gain network, on PyTorch."""
