"""Uses streams as a service does, and prints figures without start-up: service.py JOB FILE.npy [COUNT]

The file holds 16 kHz samples or their features. It uses only the public API, so any checkout can run it.
"""

import sys
import time
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import numpy as np

import kaldi_maskrecon as mr
from kaldi_maskrecon.base.arrays import Floats

_CALL_SECONDS = 4  # It is time enough for dereverberation to set in.


def _open(values: Floats) -> "mr.Stream | mr.WavStream":
    return mr.WavStream(16000) if values.ndim == 1 else mr.Stream()


def _chunks(values: Floats, milliseconds: int) -> list[Floats]:
    size = milliseconds // 10 * (160 if values.ndim == 1 else 1)
    return [values[start:stop] for start, stop in pairwise(range(0, len(values) + 1, size))]


def sizes(values: Floats) -> list[float]:
    """CPU seconds for each second, in chunks of 20 and of 100 ms. Two streams take turns by the second."""
    _open(values).process(_chunks(values, 1000)[0])
    streams, spent, seconds = (
        {20: _open(values), 100: _open(values)},
        {20: 0.0, 100: 0.0},
        _chunks(values, 1000),
    )
    for second in seconds:
        for milliseconds, stream in streams.items():
            chunks, start = _chunks(second, milliseconds), time.thread_time()
            for chunk in chunks:
                stream.process(chunk)
            spent[milliseconds] += time.thread_time() - start
    return [each / len(seconds) for each in spent.values()]


def opening(values: Floats) -> list[float]:
    """CPU seconds to open a stream and give it 100 ms: the first, with imports and model, and a later one."""
    chunk, spent = _chunks(values, 100)[0], []
    for _ in range(50):
        start = time.thread_time()
        _open(values).process(chunk)
        spent.append(time.thread_time() - start)
    return [spent[0], float(np.median(spent[1:]))]


def crowd(values: Floats, count: int) -> list[float]:
    """Streams take 20 ms each in turn. Gives the seconds served a CPU second, and the 99th percentile."""
    _open(values).process(_chunks(values, 1000)[0])
    streams, chunks, spent = [_open(values) for _ in range(count)], _chunks(values, 20), []
    for turn in range(50 * _CALL_SECONDS):
        for at, stream in enumerate(streams):
            chunk, start = chunks[(37 * at + turn) % len(chunks)], time.thread_time()
            stream.process(chunk)
            spent.append(time.thread_time() - start)
    return [count * _CALL_SECONDS / sum(spent), float(np.percentile(spent, 99))]


def threads(values: Floats) -> list[float]:
    """How many times as fast two threads serve two streams as one, in chunks of 20 and of 100 ms."""

    def serve(chunks: list[Floats]) -> None:
        stream = _open(values)
        for chunk in chunks:
            stream.process(chunk)

    def wall_seconds(milliseconds: int, workers: int) -> float:
        chunks, start = _chunks(values, milliseconds), time.perf_counter()
        with ThreadPoolExecutor(workers) as pool:
            list(pool.map(serve, [chunks, chunks]))
        return time.perf_counter() - start

    _open(values).process(_chunks(values, 1000)[0])
    return [wall_seconds(each, 1) / wall_seconds(each, 2) for each in (20, 100)]


if __name__ == "__main__":
    print(*globals()[sys.argv[1]](np.load(sys.argv[2]), *map(int, sys.argv[3:])))
