"""What enhance-wav and beamform share: files or tables of recordings, sent through a chain."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass
from functools import cache

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Settings, option
from kaldi_maskrecon.cli.inputs import ModelOptions, report
from kaldi_maskrecon.cli.ordered import run_in_order
from kaldi_maskrecon.formats.audio.level import fitting_gain, lifting_gain
from kaldi_maskrecon.formats.audio.spool import SideBySide, Spool
from kaldi_maskrecon.formats.audio.wave import SPOOLED_WAVE
from kaldi_maskrecon.formats.audio.writing import check_name, check_size, encode_file, encode_wav
from kaldi_maskrecon.formats.files.recordings import ending
from kaldi_maskrecon.formats.files.script import ObjectReader
from kaldi_maskrecon.formats.tables import Lookup, OutputGroup, TableWriter, is_specifier, read_table
from kaldi_maskrecon.pipeline.array import ArrayOptions
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.audio_plan import check_audio_settings, resolve_audio
from kaldi_maskrecon.pipeline.blocks import extents_of
from kaldi_maskrecon.pipeline.enhancer import Enhancer


@dataclass(frozen=True)
class AudioOptions(ModelOptions):
    fbank_config: str = option("", "The front end that the method works on; the default method has its own")
    noise_model: str = option("", "Start from the noise GMM in this model file")


def run_on_recordings(settings: Settings, arguments: list[str], array: ArrayOptions | None = None) -> None:
    """The last argument is the output. Each of the others holds some of every recording's channels."""
    *sources, destination = arguments
    options = AudioOptions.from_settings(settings)
    if any(is_specifier(source) != is_specifier(destination) for source in sources):
        raise MaskreconError(
            f"give {'only' if sources[1:] else 'two'} files or {'only' if sources[1:] else 'two'} tables "
            f"(scp:wav.scp ark:out.ark), not {', '.join(sources)} and {destination}"
        )
    work = _Work({name: settings[name] for name in settings if name not in options.names()}, options, array)
    inputs, count = [name for name in (*sources, *options.files) if name], 0
    if is_specifier(destination):
        with TableWriter(destination, SPOOLED_WAVE, inputs) as writer, ExitStack() as stack:

            def deliver(enhanced: Spool) -> None:
                nonlocal count
                writer.write(enhanced.name, enhanced)
                count += 1

            entries = log.progress(_entries(sources, stack))
            run_in_order(entries, lambda it: work(*it, writer.file_of(it[0])), deliver, options.num_threads)
    else:
        check_name(destination)
        with OutputGroup(inputs) as group, closing(ObjectReader(SPOOLED_WAVE)) as objects:
            output, count = group.open(destination), 1
            enhanced = work(sources[0], [(source, objects.read(source)) for source in sources], destination)
            is_stored = output.is_file or (ending(destination) == ".flac" and not destination.startswith("|"))
            output.write(encode_file(enhanced, destination) if is_stored else encode_wav(enhanced))
    log.info(f"Done {count} utterances")


def _entries(tables: Sequence[str], stack: ExitStack) -> Iterator[tuple[str, list[tuple[str, Spool]]]]:
    others = [stack.enter_context(Lookup(table, SPOOLED_WAVE)) for table in tables[1:]]
    done = set()
    for key, audio in read_table(tables[0], SPOOLED_WAVE):
        yield key, [(tables[0], audio), *((each.rspecifier, each[key]) for each in others)]
        done.add(key)
    for key in (key for each in others for key in each if key not in done):
        raise MaskreconError(f"{tables[0]}: key {key} is missing; every microphone's table must have it")


class _Work:
    def __init__(self, settings: Settings, options: AudioOptions, array: ArrayOptions | None) -> None:
        given, wanted = options.given(), ["mask"] if array else []
        check_audio_settings(settings, given, wanted)
        if is_specifier(options.noise_model):
            raise MaskreconError(
                "--noise-model takes one model file here, not a table; make one with train-prior"
            )
        self._noise_model, self._array = options.noise_file.gmm if options.noise_file else None, array
        self._enhancer_at = cache(lambda rate: Enhancer(report(resolve_audio(settings, given, rate, wanted))))
        self._has_hinted = array is not None

    def __call__(self, name: str, parts: Sequence[tuple[str, Spool]], output: str) -> Spool:
        with concerning(name):
            audio = SideBySide(parts)
            rate, channels = audio.sample_rate, 1 if self._array else audio.channels
            check_size(output, channels, audio.length)
            if audio.channels > 1 and not self._has_hinted:
                self._has_hinted = True
                log.info(
                    f"{name}: its channels are kept apart; maskrecon beamform joins microphones of one room"
                )
            # One microphone may be far louder than the rest, and the output is made to fit in any case.
            if (gain := (lifting_gain if self._array else fitting_gain)(audio)) != 1:
                log.info(f"{name}: its level is changed by {20 * math.log10(gain):+.1f} dB, to fit 16 bits")
            chain = audio_chain(
                self._enhancer_at(rate), rate, extents_of(audio), self._noise_model, self._array
            )
            blocks = chain.run(audio if gain == 1 else (block * gain for block in audio))
            enhanced = Spool(blocks, channels, rate)
        for warning in chain.warnings:
            log.warning(f"{name}: {warning}")
        enhanced.name = name
        return enhanced
