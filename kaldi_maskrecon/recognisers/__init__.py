"""The recognisers that experiments and ``tune`` measure on, each behind ``interface.Recogniser``."""
