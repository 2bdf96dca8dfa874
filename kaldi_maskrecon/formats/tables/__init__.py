"""Kaldi's tables: reading in order, reading by key, and writing."""

from kaldi_maskrecon.formats.files.outputs import OutputGroup
from kaldi_maskrecon.formats.files.specifiers import is_specifier
from kaldi_maskrecon.formats.tables.lookup import Lookup
from kaldi_maskrecon.formats.tables.reader import read_table
from kaldi_maskrecon.formats.tables.writer import TableWriter

__all__ = ["Lookup", "OutputGroup", "TableWriter", "is_specifier", "read_table"]
