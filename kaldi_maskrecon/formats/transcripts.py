"""A Kaldi ``text`` file."""

from pathlib import Path

from kaldi_maskrecon.formats.files.text import TOKENS
from kaldi_maskrecon.formats.tables import read_table

Transcripts = dict[str, tuple[str, ...]]


def read_transcripts(path: Path) -> Transcripts:
    """An empty file, as a failed job leaves, has no utterances."""
    if path.is_file() and path.stat().st_size == 0:
        return {}
    return {key: tuple(words) for key, words in read_table(f"ark:{path.absolute()}", TOKENS)}
