"""Whole comparisons: systems against conditions on the embedded recogniser."""
