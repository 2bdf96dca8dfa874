"""Recognisers' acoustic models in PyTorch, frozen, so that a network can be trained through them."""
