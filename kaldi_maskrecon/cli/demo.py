"""``maskrecon demo``: a small experiment that needs no corpus and no network."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.cli.experiment import JobOptions, show

if TYPE_CHECKING:
    from kaldi_maskrecon.evaluation.experiment.bench import Bench

_EXPERIMENT = {
    "corpus": "synthetic",
    "noises": ["babble", "pink"],
    "snrs": ["clean", 20, 15, 10, 5, 0],
    "recogniser": {"num_gauss": 400, "num_iterations": 20},
    "systems": {
        "none": {"preset": "none"},
        "mmsr-em": {"preset": "mmsr-em"},
        "adaptive": {"preset": "adaptive"},
        "default": {"preset": "default", "prior": "shipped"},
    },
}
_EXAMPLE, _EXAMPLE_SNR = "example.png", 10


def run(settings: Settings, arguments: list[str]) -> None:
    from kaldi_maskrecon.evaluation.experiment import config, report, runner
    from kaldi_maskrecon.evaluation.experiment.bench import Bench
    from kaldi_maskrecon.evaluation.report.formats import padded_markdown

    jobs, out_dir = JobOptions.from_settings(settings), Path(arguments[0])
    out_dir.mkdir(parents=True, exist_ok=True)
    log.info("Speaking digit strings with eSpeak NG")
    bench = Bench(config.parse_experiment("demo", _EXPERIMENT), out_dir, out_dir / "cache")
    summary = runner.run(bench, jobs.num_jobs)
    _draw_example(bench, out_dir / _EXAMPLE)
    caveat = "The speech and the noise are synthetic, so these figures say little about real recordings."
    show(report.overview(summary), padded_markdown(report.by_snr(summary["results"])), caveat)
    pictures = f"{report.PICTURE} and {_EXAMPLE}"
    log.info(f"Done {len(summary['utterances'])} utterances; see results.md, {pictures} in {out_dir}")


def _draw_example(bench: Bench, path: Path) -> None:
    from kaldi_maskrecon import api
    from kaldi_maskrecon.evaluation import plots
    from kaldi_maskrecon.evaluation.experiment.systems import prior_path
    from kaldi_maskrecon.recognisers.interface import FrontEnd

    front_end = FrontEnd(bench.experiment.fbank)
    prior = api.load_prior(str(prior_path(bench.experiment.systems["adaptive"], bench.context, front_end)))
    condition = [each for each in bench.mixtures.conditions if each.snrs[0] == _EXAMPLE_SNR][-1]
    utterance = bench.mixtures.utterances(condition, front_end, ["clean"])[0]
    result = api.enhance(utterance.features, prior, fbank=bench.experiment.fbank, preset="adaptive")
    panels = {"Noisy": utterance.features, "Clean": utterance.clean, "Enhanced": result.features}
    shown = {title: each for title, each in {**panels, "Noise": result.noise}.items() if each is not None}
    words = " ".join(bench.mixtures.recordings[0].words)
    title = f'"{words}", synthetic, in {condition.noises[0]} noise at {_EXAMPLE_SNR} dB'
    seconds = bench.experiment.fbank.frame_shift / 1000
    plots.save(plots.spectrograms(shown, result.mask, seconds, title), str(path))


COMMAND = Command(arguments=("out-dir",), options=(JobOptions,), example="exp/demo", run=run)
