"""Kaldi's tables: reading in order, reading by key, and writing."""

from kaldi_maskrecon.kaldi.lookup import Lookup
from kaldi_maskrecon.kaldi.outputs import OutputGroup
from kaldi_maskrecon.kaldi.reader import read_table
from kaldi_maskrecon.kaldi.specifiers import is_specifier
from kaldi_maskrecon.kaldi.writer import TableWriter, open_writers

__all__ = ["Lookup", "OutputGroup", "TableWriter", "is_specifier", "open_writers", "read_table"]
