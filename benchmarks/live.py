"""Feeds a table to the default stream, as a live source would: python -m benchmarks.live TABLE [KIND]

KIND is features, audio, or wpe and no-wpe for a stream of audio that does nothing else.
"""

import sys

from benchmarks.measure import RATE
from kaldi_maskrecon import Stream, WavStream
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves

_CHUNK_FRAMES = 10
_CHUNK_SAMPLES = 256  # GTCRN's hop


def feed(stream: Stream | WavStream, values: Floats, chunk: int) -> None:
    for start in range(0, len(values), chunk):
        stream.process(values[start : start + chunk])
    stream.finish()


def main(table: str, kind: str = "features") -> None:
    if kind == "audio":
        for _, samples in read_waves(table, WaveOptions(), RATE):
            feed(WavStream(RATE), samples, _CHUNK_SAMPLES)
    elif kind in ("wpe", "no-wpe"):
        for _, samples in read_waves(table, WaveOptions(), RATE):
            feed(WavStream(RATE, method="none", dereverberate=kind == "wpe"), samples, RATE // 10)
    else:
        for _, features in read_table(table):
            feed(Stream(), features, _CHUNK_FRAMES)


if __name__ == "__main__":
    main(*sys.argv[1:])
