"""What a service relies on: sharing between threads, bounded memory, and chunks of any kind."""

import gc
import sys
import time
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from functools import partial

import numpy as np
import pytest
from gain_support import random_frames, random_gain
from room_support import RATE, in_room

import kaldi_maskrecon as mr
from kaldi_maskrecon.models import shipped

(ROOM,), _ = in_room(4)
FRAMES = random_frames(300, 23)
STREAMS = {"audio": (partial(mr.WavStream, RATE), ROOM, 320), "features": (mr.Stream, FRAMES, 2)}
each_stream = pytest.mark.parametrize(("start", "values", "size"), STREAMS.values(), ids=STREAMS)


@pytest.fixture
def pool():
    usual = sys.getswitchinterval()
    sys.setswitchinterval(1e-5)
    with ThreadPoolExecutor(4) as threads:
        yield threads
    sys.setswitchinterval(usual)


def pieces(values, size):
    return [values[at : at + size] for at in range(0, len(values), size)]


def joined(parts):
    return np.concatenate([getattr(each, "features", each) for each in parts])


def streamed(stream, chunks):
    return joined([*map(stream.process, chunks), stream.finish()])


JOBS = {
    "enhance": lambda at, prior: mr.enhance(FRAMES[at:], prior).features,
    "adaptive": lambda at, prior: mr.enhance(FRAMES[at:], method="adaptive").features,
    "enhance_wav": lambda at, prior: mr.enhance_wav(ROOM[999 * at :], RATE, prior),
    "beamform": lambda at, prior: mr.beamform([ROOM[at:RATE], ROOM[9 : RATE + 9] / 2], RATE, prior),
    "Stream": lambda at, prior: streamed(mr.Stream(prior), pieces(FRAMES[at:], 2)),
    "WavStream": lambda at, prior: streamed(mr.WavStream(RATE, prior), pieces(ROOM[999 * at :], 320)),
}


@pytest.mark.parametrize("job", JOBS.values(), ids=JOBS)
def test_threads_that_share_a_model_from_its_first_use_get_what_one_thread_gets(pool, job):
    shared, alone = mr.Prior(random_gain()), mr.Prior(random_gain())
    for at, result in enumerate(list(pool.map(job, range(4), [shared] * 4))):
        np.testing.assert_array_equal(result, job(at, alone))


@pytest.fixture
def finalisers():
    """Garbage whose collection lets other threads run, even in the middle of a call to C."""

    class Litter:
        def __init__(self):
            self.cycle = self

        def __del__(self):
            if gc.get_threshold() != usual:
                Litter()
                time.sleep(1e-5)

    usual = gc.get_threshold()
    gc.set_threshold(5, 10**6, 10**6)
    Litter()
    yield
    gc.set_threshold(*usual)


def test_threads_may_open_models_at_once(pool, finalisers):
    def opened(depth):
        """Threads of a service call from stacks of many depths."""
        return opened(depth - 1) if depth else mr.load_prior(shipped.path_of("hmm-16k-23")).gmm.means

    for means in list(pool.map(opened, range(64))):
        np.testing.assert_array_equal(means, opened(0))


@each_stream
def test_calls_on_one_stream_take_turns(pool, start, values, size):
    chunks, stream = [values[: 3 * size]] * 100, start()
    parts = [*pool.map(stream.process, chunks), stream.finish()]
    np.testing.assert_array_equal(np.sort(joined(parts), axis=0), np.sort(streamed(start(), chunks), axis=0))


@each_stream
def test_a_stream_may_move_from_thread_to_thread(pool, start, values, size):
    stream = start()
    parts = [pool.submit(stream.process, chunk).result() for chunk in pieces(values, size)]
    np.testing.assert_array_equal(joined([*parts, stream.finish()]), streamed(start(), pieces(values, size)))


@each_stream
def test_the_caller_may_reuse_its_buffer_and_change_the_results(start, values, size):
    stream, buffer, parts = start(), values[:size].copy(), []
    for buffer[:] in pieces(values, size):
        result = stream.process(buffer)
        parts.append(joined([result]))
        getattr(result, "features", result)[:] = buffer[:] = np.nan
    np.testing.assert_array_equal(joined([*parts, stream.finish()]), streamed(start(), pieces(values, size)))


@each_stream
@pytest.mark.parametrize(
    "recast",
    [
        lambda chunk: chunk.astype(float),
        lambda chunk: chunk.astype(">f4"),
        lambda chunk: chunk.astype(np.int16),
        lambda chunk: chunk.repeat(2, axis=0)[::2],
        lambda chunk: np.frombuffer(b" " + chunk.tobytes(), np.float32, offset=1).reshape(chunk.shape),
        lambda chunk: chunk.tolist(),
    ],
)
def test_a_chunk_may_have_any_type_and_layout(start, values, size, recast):
    chunks = pieces(values.round(), size)[:60]
    np.testing.assert_array_equal(streamed(start(), map(recast, chunks)), streamed(start(), chunks))


@each_stream
@pytest.mark.parametrize("bad", [np.nan, np.inf, -1e20])
def test_a_refused_chunk_leaves_the_stream_as_it_was(start, values, size, bad):
    stream, middle = start(), len(values) // 2
    parts, chunk = [stream.process(values[:middle])], values[middle : middle + size].copy()
    chunk.flat[-1] = bad
    for refused in (chunk, np.ones((2, 22), np.float32)):
        with pytest.raises(mr.MaskreconError):
            stream.process(refused)
    parts += [stream.process(values[middle:]), stream.finish()]
    np.testing.assert_array_equal(joined(parts), streamed(start(), np.split(values, [middle])))


def test_a_first_chunk_of_a_refused_width_is_forgotten():
    prior = mr.Prior(random_gain())
    stream = mr.Stream(prior)
    with pytest.raises(mr.MaskreconError, match="energy"):
        stream.process(random_frames(5, 24))
    np.testing.assert_array_equal(streamed(stream, [FRAMES]), streamed(mr.Stream(prior), [FRAMES]))


@each_stream
def test_memory_does_not_grow_and_a_dropped_stream_gives_it_back_at_once(start, values, size):
    def held_after(seconds):
        for chunk in (chunks * seconds)[: 50 * seconds]:
            stream.process(chunk)
        return tracemalloc.get_traced_memory()[0]

    prior, chunks = mr.Prior(random_gain((8, 0, 4))), pieces(values, size)
    streamed(start(prior), chunks)
    gc.disable()
    tracemalloc.start()
    try:
        stream = start(prior)
        early, late = held_after(2), held_after(12)
        stream = None
        left = tracemalloc.get_traced_memory()[0]
    finally:
        tracemalloc.stop()
        gc.enable()
    assert late < 1.2 * early
    assert left < 0.2 * early
