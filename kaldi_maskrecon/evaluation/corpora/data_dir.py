"""A Kaldi data directory as a test set: ``wav.scp`` and ``text``, with any ``segments`` and ``utt2spk``."""

from __future__ import annotations

from collections.abc import Sequence
from functools import partial
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording, spread
from kaldi_maskrecon.formats.files.text import read_token_map
from kaldi_maskrecon.formats.transcripts import Transcripts, read_transcripts
from kaldi_maskrecon.frontend.utterances import Hearing, WaveLookup, WaveOptions, as_recorded


def sample_rate(folder: Path, channel: int, utterances: int) -> int:
    """The highest among the utterances in use, so that none loses any of its band."""
    for name in ("wav.scp", "text"):
        if not (folder / name).is_file():
            raise MaskreconError(
                f"{folder}: has no {name}; give a Kaldi data directory with wav.scp and text"
            )
    with _waves(folder, channel, 0) as waves:
        rates = {waves.sample_rate(key): key for key in spread(list(_transcripts(folder)), utterances)}
    if len(rates) > 1:
        listed = " and ".join(f"{rate} Hz ({key})" for rate, key in sorted(rates.items()))
        log.warning(f"{folder}: has audio at {listed}; all is resampled to the highest")
    return max(rates)


def load(folder: Path, channel: int, rate: int) -> Corpus:
    """The utterances of ``text``, each of which must have audio."""
    speakers, sources = (
        read_token_map(path) if (path := folder.absolute() / name).is_file() else {}
        for name in ("utt2spk", "utt2uniq")
    )
    waves = _waves(folder, channel, rate)
    recordings = [
        Recording(key, speakers.get(key, key), words, partial(waves.__getitem__, key), sources.get(key, ""))
        for key, words in _transcripts(folder).items()
    ]
    cut = partial(_cut, folder.absolute(), channel, rate) if waves.segments else None
    return Corpus(rate, {}, [], recordings, cut)


def _cut(folder: Path, channel: int, rate: int, keys: Sequence[str], hear: Hearing) -> list[Floats]:
    """One recording after another, so that each is read and heard once."""
    with _waves(folder, channel, rate, hear) as waves:
        found = {key: waves[key] for key in sorted(keys, key=lambda key: waves.segments[key].recording)}
    return [found[key] for key in keys]


def _transcripts(folder: Path) -> Transcripts:
    transcripts = read_transcripts(folder / "text")
    if not any(transcripts.values()):
        raise MaskreconError(f"{folder / 'text'}: holds no words; write 'UTTERANCE WORD...' a line")
    return transcripts


def _waves(folder: Path, channel: int, rate: int, hear: Hearing = as_recorded) -> WaveLookup:
    folder = folder.absolute()
    segments = str(folder / "segments") if (folder / "segments").is_file() else ""
    options = WaveOptions(channel, allow_downsample=True, allow_upsample=True, segments=segments)
    return WaveLookup(f"scp:{folder / 'wav.scp'}", options, rate, hear)
