"""A long recording is held once, and only one at a time."""

import tracemalloc
from collections import deque
from pathlib import Path

import kaldi_native_io as oracle
import numpy as np
import pytest
import soundfile

from kaldi_maskrecon.formats.tables import TableWriter, read_table, text_matrix
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves

pytestmark = pytest.mark.usefixtures("here")


def peak_while_consuming(entries):
    tracemalloc.start()
    try:
        deque(entries, maxlen=0)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def writing(wspecifier, matrix):
    with TableWriter(wspecifier) as writer:
        yield writer.write("a", matrix)


@pytest.mark.parametrize("writer_type", ["FloatMatrixWriter", "DoubleMatrixWriter", "CompressedMatrixWriter"])
@pytest.mark.parametrize("rspecifier", ["ark:new.ark", "scp:new.scp", "ark:cat new.ark |"])
def test_reading_binary_matrices(writer_type, rspecifier):
    matrix = np.arange(80 * 20_000, dtype=np.float32).reshape(-1, 80)
    with getattr(oracle, writer_type)("ark,scp:new.ark,new.scp") as writer:
        for key in "ab":
            writer[key] = matrix.astype(np.float64) if writer_type == "DoubleMatrixWriter" else matrix
    lossy = writer_type == "CompressedMatrixWriter"
    np.testing.assert_allclose(dict(read_table(rspecifier))["b"], matrix, atol=lossy * matrix.size / 200)
    assert peak_while_consuming(read_table(rspecifier)) < (1.7 if lossy else 1.2) * matrix.nbytes


def test_writing_a_binary_matrix():
    matrix = np.ones((20_000, 80), np.float32)
    assert peak_while_consuming(writing("ark,scp:new.ark,new.scp", matrix)) < 0.1 * matrix.nbytes


def test_text_goes_both_ways_in_blocks(monkeypatch):
    monkeypatch.setattr(text_matrix, "_BLOCK_ROWS", 8)
    monkeypatch.setattr(text_matrix, "_BLOCK_BYTES", 1000)
    matrix = np.random.default_rng(0).standard_normal((1200, 80), np.float32)
    assert peak_while_consuming(writing("ark,t,scp:new.ark,new.scp", matrix)) < 0.5 * matrix.nbytes
    assert peak_while_consuming(read_table("scp:new.scp")) < 1.5 * matrix.nbytes
    np.testing.assert_array_equal(dict(read_table("ark:new.ark"))["a"], matrix)


@pytest.mark.parametrize("encoding", ["WAV PCM_16", "WAV PCM_24", "FLAC PCM_16"])
def test_reading_audio(encoding):
    form, subtype = encoding.split()
    samples = np.ones(2_000_000, np.int16)
    soundfile.write("audio", samples, 16000, subtype, format=form)
    Path("new.scp").write_text("a audio\nb cat audio |\n")
    assert peak_while_consuming(read_waves("scp:new.scp", WaveOptions(), 16000)) < 1.4 * 4 * len(samples)
