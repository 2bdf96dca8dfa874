"""Kaldi's file formats: tables, option files, DiagGmm files, audio and data directories."""
