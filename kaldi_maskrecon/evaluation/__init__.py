"""Measuring the methods: corpora, noise mixing, an embedded recogniser, scoring and plots."""
