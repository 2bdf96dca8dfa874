"""``maskrecon add-noise``: a noisy copy of a table of recordings."""

from __future__ import annotations

from dataclasses import dataclass

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import concerning
from kaldi_maskrecon.base.options import Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.evaluation import mixing
from kaldi_maskrecon.evaluation.bands import in_band
from kaldi_maskrecon.formats.audio.level import headroom_gain, lifting_gain
from kaldi_maskrecon.formats.audio.samples import Audio
from kaldi_maskrecon.formats.audio.wave import WAVE
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves


@dataclass(frozen=True)
class MixOptions(mixing.SnrOptions):
    snr: float = option(
        10.0, "Power of the active speech over that of the noise, in dB", minimum=-100, maximum=100
    )
    seed: int = option(0, "Seed that, with the key, chooses each excerpt of the noise", minimum=0)
    sample_frequency: float = option(16000.0, "Sample rate of the speech; the noise is resampled", minimum=1)
    write_speech: str = option("", "Wspecifier for the speech as it is in the mixture")
    write_noise: str = option("", "Wspecifier for the noise as it is in the mixture")


def run(settings: Settings, arguments: list[str]) -> None:
    rspecifier, noise_name, wspecifier = arguments
    options, audio = MixOptions.from_settings(settings), WaveOptions.from_settings(settings)
    rate = round(options.sample_frequency)
    side_outputs = (options.write_speech, options.write_noise)
    writers = [
        TableWriter(wspecifier, WAVE),
        *(TableWriter(each, WAVE) if each else None for each in side_outputs),
    ]
    recording = in_band(mixing.read_noise(noise_name, rate), options.band, rate)

    done = lowered = 0
    with OutputGroup([rspecifier, noise_name, *filter(None, [audio.segments])]) as outputs:
        for writer in filter(None, writers):
            writer.open_in(outputs)
        for key, speech in log.progress(read_waves(rspecifier, audio, rate)):
            speech = in_band(speech * lifting_gain([speech]), options.band, rate)
            with concerning(f"{noise_name}, for key {key}"):
                power, rng = options.speech_power(speech, rate), mixing.seeded(options.seed, key)
                noise = mixing.noise_below(power, len(speech), recording, options.snr, rng)
            if not noise.any():
                log.warning(f"{key}: is silent, so it has no SNR; it is copied")
            parts = (speech + noise, speech, noise)
            gain = headroom_gain(parts)
            for output, samples in zip(writers, parts, strict=True):
                if output:
                    output.write(key, Audio(gain * samples[None], rate))
            done += 1
            lowered += gain < 1
    if lowered:
        log.warning(
            f"{lowered} mixtures were turned down so as not to clip; "
            "--write-speech gives clean speech at the same level"
        )
    log.info(f"Done {done} utterances")


COMMAND = Command(
    arguments=("wav-rspecifier", "noise-rxfilename", "wav-wspecifier"),
    options=(MixOptions, WaveOptions),
    example="--snr=5 scp:data/test/wav.scp cafe.wav ark,scp:noisy.ark,noisy.scp",
    run=run,
)
