"""maskrecon enhance-wav"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import closing
from dataclasses import dataclass
from functools import cache

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.base.options import Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.inputs import ModelOptions, report
from kaldi_maskrecon.cli.ordered import run_in_order
from kaldi_maskrecon.formats.audio.level import fitting_gain
from kaldi_maskrecon.formats.audio.spool import Spool
from kaldi_maskrecon.formats.audio.wave import SPOOLED_WAVE
from kaldi_maskrecon.formats.audio.writing import check_name, encode_file, encode_wav
from kaldi_maskrecon.formats.files.recordings import ending
from kaldi_maskrecon.formats.files.script import ObjectReader
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter, is_specifier, read_table
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.pipeline.audio import audio_chain
from kaldi_maskrecon.pipeline.audio_plan import check_audio_settings, resolve_audio
from kaldi_maskrecon.pipeline.enhancer import Enhancer
from kaldi_maskrecon.pipeline.plan import EnhancerOptions


@dataclass(frozen=True)
class AudioOptions(ModelOptions):
    fbank_config: str = option("", "The front end that the method works on; the default method has its own")
    noise_model: str = option("", "Start from the noise GMM in this model file")


def run(settings: Settings, arguments: list[str]) -> None:
    source, destination = arguments
    options = AudioOptions.from_settings(settings)
    if is_specifier(source) != is_specifier(destination):
        raise MaskreconError(
            f"give two files or two tables (scp:wav.scp ark:out.ark), not {source} and {destination}"
        )
    enhance = _enhancing({name: settings[name] for name in settings if name not in options.names()}, options)
    inputs = [name for name in (source, *options.files) if name]
    if is_specifier(source):
        with TableWriter(destination, SPOOLED_WAVE, inputs) as writer:
            count = _enhance_table(read_table(source, SPOOLED_WAVE), enhance, writer, options.num_threads)
    else:
        check_name(destination)
        with OutputGroup(inputs) as group, closing(ObjectReader(SPOOLED_WAVE)) as objects:
            output, count = group.open(destination), 1
            enhanced = enhance(source, objects.read(source))
            is_stored = output.is_file or (ending(destination) == ".flac" and not destination.startswith("|"))
            output.write(encode_file(enhanced, destination) if is_stored else encode_wav(enhanced))
    log.info(f"Done {count} utterances")


def _enhancing(settings: Settings, options: AudioOptions) -> Callable[[str, Spool], Spool]:
    given = options.given()
    check_audio_settings(settings, given)
    if is_specifier(options.noise_model):
        raise MaskreconError(
            "--noise-model takes one model file here, not a table; make one with train-prior"
        )
    noise_model = options.noise_file.gmm if options.noise_file else None

    @cache
    def enhancer_at(sample_rate: int) -> Enhancer:
        return Enhancer(report(resolve_audio(settings, given, sample_rate)))

    def enhance(name: str, audio: Spool) -> Spool:
        rate = audio.sample_rate
        with concerning(name):
            if (gain := fitting_gain(audio)) != 1:
                log.info(f"{name}: its level is changed by {20 * math.log10(gain):+.1f} dB, to fit 16 bits")
                audio = Spool((block * gain for block in audio), audio.channels, rate)
            chain = audio_chain(enhancer_at(rate), rate, audio.channels, audio.length, noise_model)
            enhanced = Spool(chain.run(audio), audio.channels, rate)
        for warning in chain.warnings:
            log.warning(f"{name}: {warning}")
        enhanced.name = name
        return enhanced

    return enhance


def _enhance_table(
    entries: Iterable[tuple[str, Spool]],
    enhance: Callable[[str, Spool], Spool],
    writer: TableWriter[Spool],
    num_threads: int,
) -> int:
    count = 0

    def deliver(enhanced: Spool) -> None:
        nonlocal count
        writer.write(enhanced.name, enhanced)
        count += 1

    run_in_order(log.progress(entries), lambda entry: enhance(*entry), deliver, num_threads)
    return count


COMMAND = Command(
    arguments=("wav-rspecifier|in-file", "wav-wspecifier|out-file"),
    options=(EnhancerOptions, AudioOptions),
    example="noisy.flac enhanced.wav",
    run=run,
    more_options=methods.option_groups,
)
