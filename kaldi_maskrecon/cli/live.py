"""The live pipe of enhance-wav: samples go out as they come in."""

from __future__ import annotations

import fcntl
import os
import stat
from collections.abc import Iterable, Iterator
from itertools import chain

import numpy as np

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.arrays import Floats
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.cli.audio_work import Work
from kaldi_maskrecon.formats.audio.arriving import Arriving, arriving_raw, arriving_wav
from kaldi_maskrecon.formats.audio.rate import at_rate, length_at
from kaldi_maskrecon.formats.audio.samples import FULL_SCALE, channel_slice
from kaldi_maskrecon.formats.audio.spool import SPOOLED, Spool
from kaldi_maskrecon.formats.audio.wave import spool_file
from kaldi_maskrecon.formats.audio.writing import pcm_header
from kaldi_maskrecon.formats.files.inputs import is_regular_file, open_input
from kaldi_maskrecon.formats.files.kind import bytes_left
from kaldi_maskrecon.formats.files.outputs import Output
from kaldi_maskrecon.formats.files.script import source_of
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.blocks import ENDLESS

_FAINT_PEAK = 128


def is_stream(rxfilename: str) -> bool:
    """Not a file, nor an entry or a range of one."""
    return not is_regular_file(rxfilename) and source_of(rxfilename) == rxfilename


def pass_on_or_spool(work: Work, source: str, pipe: Output | None, is_raw: bool) -> Spool | None:
    """Sends the audio through to ``pipe`` if all can be live, and else gives the whole input."""
    with open_input(source) as stream, concerning(source):
        is_wanted = work.is_online and bytes_left(stream) is None
        if not (is_wanted or work.raw_rate):
            return spool_file(stream, source)
        audio = arriving_raw(stream, work.raw_rate) if work.raw_rate else arriving_wav(stream, source)
        if not isinstance(audio, Arriving):
            if audio.peek(1):
                log.warning(
                    f"{source}: is read to its end first; to go live, send PCM WAV or give --raw-rate"
                )
            return spool_file(audio, source)
        if not (pipe and is_wanted and work.enhancer_at(audio.sample_rate).plan.options.online):
            return SPOOLED(audio.blocks, audio.channels, audio.sample_rate)
        if work.options.report:
            raise MaskreconError("--report needs whole recordings; remove it or --online, or write to a file")
        _pass_on(work, source, audio, pipe, is_raw)
    return None


def _pass_on(work: Work, name: str, audio: Arriving, pipe: Output, is_raw: bool) -> None:
    taken, rate = channel_slice(work.options.channel, audio.channels), audio.sample_rate
    channels, new_rate = len(range(audio.channels)[taken]), work.options.output_rate or rate
    stages = audio_chain(work.enhancer_at(rate), rate, [ENDLESS] * channels)
    stated = None if audio.length is None else length_at(audio.length, rate, new_rate)
    start, length = _place(pipe), 0
    blocks = chain([next(audio.blocks)], audio.blocks)  # Nothing is written if nothing comes.
    pipe.write([] if is_raw else [pcm_header(channels, new_rate, stated)])
    enhanced = stages.run(_watched(name, (block[:, taken] for block in blocks)))
    for data in _in_16_bits(name, at_rate(enhanced, channels, rate, new_rate)):
        length += pipe.write([data]) // (2 * channels)
    if is_raw or length == stated:
        return
    if start is not None:
        os.pwrite(pipe.stream.fileno(), pcm_header(channels, new_rate, length), start)
    elif stated is not None and length > stated:
        raise MaskreconError(
            "its header counts less audio than came, and so does the one that was passed on; "
            "remove --online, or send one WAV at a time"
        )


def _place(pipe: Output) -> int | None:
    """Where the header will lie, if the shell has made the pipe a file in which it can be completed."""
    descriptor = pipe.stream.fileno()
    is_file = stat.S_ISREG(os.fstat(descriptor).st_mode)
    return (
        pipe.stream.tell() if is_file and not fcntl.fcntl(descriptor, fcntl.F_GETFL) & os.O_APPEND else None
    )


def _watched(name: str, blocks: Iterable[Floats]) -> Iterator[Floats]:
    """A level cannot be chosen before the audio is known, so faint audio gets a warning in the end."""
    peak, is_finer = 0.0, False
    for block in blocks:
        if peak < _FAINT_PEAK:
            peak, is_finer = max(peak, float(np.abs(block).max())), is_finer or bool((block % 1).any())
        yield block
    if is_finer and peak < _FAINT_PEAK:
        log.warning(f"{name}: is too faint for 16 bits; turn it up, or remove --online")


def _in_16_bits(name: str, blocks: Iterable[Floats]) -> Iterator[bytes]:
    has_warned = False
    for block in map(np.rint, blocks):
        limited = block.clip(-FULL_SCALE, FULL_SCALE - 1)
        if not has_warned and (has_warned := not np.array_equal(limited, block)):
            log.warning(f"{name}: the output clips; turn the input down, or remove --online")
        yield limited.astype("<i2").tobytes()
