"""Runs a plan's method on checked input, and gives the result the input's shape."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from kaldi_maskrecon.base.arrays import Bools, Floats
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.frontend.checks import as_matrix, check_as_assumed, mel_channels
from kaldi_maskrecon.frontend.kinds import doubts
from kaldi_maskrecon.methods.blockwise import enhance_online
from kaldi_maskrecon.methods.interface import SIDE_OUTPUTS, Enhanced, FrameStream, Utterance, untouched
from kaldi_maskrecon.pipeline import side_inputs
from kaldi_maskrecon.pipeline.columns import with_energy_column, with_pitch_columns
from kaldi_maskrecon.pipeline.dithered import Dither, DitherGuard, hidden
from kaldi_maskrecon.pipeline.plan import Plan
from kaldi_maskrecon.pipeline.strength import weakener


class Prepared(NamedTuple):
    """A checked utterance: with all its columns, and as the method sees it."""

    columns: Floats
    mel: Utterance
    dithered: Bools | None = None
    """The frames of dithered silence, which ``mel`` shows as plain digital silence."""
    warnings: tuple[str, ...] = ()


class Enhancer:
    """It is whole once built and keeps no state between utterances, so threads may share it."""

    def __init__(self, plan: Plan) -> None:
        self.plan = plan
        self.method = plan.method(plan.method_options, plan.prior, plan.front_end, plan.outputs)
        self._masker = Enhancer(plan.masker) if plan.masker else None
        self._on_grid = (
            Enhancer(replace(plan, fbank=grid, front_end=grid, grid=None)) if (grid := plan.grid) else None
        )
        self._copies = plan.options.method == "none"
        decibel = math.log(10) / (10 if plan.front_end.use_power else 20)
        scale = "ln" if self._copies else plan.options.feature_scale
        self.to_natural_log = {"log10": math.log(10), "db": decibel}.get(scale, 1.0)
        self._dither = Dither(plan.front_end, declared=plan.fbank is not None)
        self._at_strength = weakener(plan.options.strength, plan.front_end.use_power)
        self._is_plain = not (self._copies or plan.front_end.use_energy or self.to_natural_log != 1)
        self.keeps_estimates = self._is_plain and plan.options.strength == 1
        """Whether, on Mel channels alone, the method's estimate is the result."""
        self._sides = tuple(name in plan.outputs for name in SIDE_OUTPUTS)

    def __call__(self, utterance: Utterance, from_audio: bool = False) -> Enhanced:
        return self.enhance_group([utterance], from_audio)[0]

    def enhance_group(self, utterances: Sequence[Utterance], from_audio: bool = False) -> list[Enhanced]:
        """Enhance the utterances of one speaker or recording, which some methods pool."""
        return self.run([self.prepare(utterance, from_audio) for utterance in utterances])

    def prepare(self, utterance: Utterance, from_audio: bool = False, judge: bool = True) -> Prepared:
        """Check one utterance. Every error about the input is raised here.

        ``from_audio`` says that the features were just computed, and so are log-Mel however odd they look.
        ``judge`` asks for the slower checks of their scale and columns.
        """
        plan, features = self.plan, as_matrix(utterance.features)
        if not len(features) or self._copies:
            return Prepared(features, Utterance(features))
        if (factor := self.to_natural_log) != 1:
            truths = {name: getattr(utterance, name) for name in ("clean", "noise")}
            scaled = {name: as_matrix(each) * factor for name, each in truths.items() if each is not None}
            features, utterance = features * factor, replace(utterance, **scaled)  # type: ignore[arg-type]
        given = [name for name, value in vars(utterance).items() if value is not None]
        side_inputs.require(plan.side_inputs, given, plan.options.method)
        mel = (
            features[:, plan.front_end.mel_columns]
            if from_audio
            else mel_channels(features, plan.fbank, plan.channels)
        )
        if judge and not from_audio:
            self.check_values(mel)
        checked = side_inputs.checked(utterance, mel, plan.side_inputs, plan.front_end)
        if plan.grid and from_audio:
            checked = replace(checked, samples=utterance.samples)
        dithered = None if plan.options.online else self._dither.silence(mel)
        if dithered is not None:
            checked = replace(checked, features=hidden(mel, dithered))
        return Prepared(features, checked, dithered, () if from_audio else doubts(mel))

    def check_values(self, mel: Floats) -> None:
        plan = self.plan
        if plan.knows_its_features and not self._copies:
            check_as_assumed(
                mel, plan.front_end, plan.fbank is not None, plan.options.feature_scale != "auto"
            )

    def run(self, group: Sequence[Prepared]) -> list[Enhanced]:
        results = iter(self._estimate([each.mel for each in group if len(each.columns)]))
        whole = [self._restored(each, next(results)) if len(each.columns) else None for each in group]
        return [self.finish(each.columns, result) for each, result in zip(group, whole, strict=True)]

    def stream(self, samples: Floats | None = None) -> FrameStream:
        """A new stream of the method's, for checked Mel channels, which may be those of ``samples``.

        It is live if the plan is online.
        """
        if not self.plan.method.streams(self.plan.prior):
            raise MaskreconError(
                f"--method={self.plan.options.method} cannot stream; remove method and preset"
            )
        if self._on_grid and samples is not None:
            from kaldi_maskrecon.pipeline.pooled import Pooled

            grid, fbank = self._on_grid.plan.front_end, self.plan.front_end
            pooled = Pooled(self._on_grid.stream(), samples, fbank, grid, self.plan.outputs)
            return DitherGuard(pooled, self._dither) if self.plan.options.online else pooled
        stream = self.method.stream() if self.plan.options.online else self.method.offline_stream()
        return stream if self._copies else DitherGuard(stream, self._dither)

    def finish(self, noisy: Floats, result: Enhanced | None) -> Enhanced:
        """Give a method's result its strength, and all the columns of ``noisy``."""
        plan = self.plan
        absent: dict[str, Any] = {name: None for name in SIDE_OUTPUTS if name not in plan.outputs}
        result = replace(result or untouched(noisy, "there are no frames"), **absent)
        if not len(noisy) or self._copies:
            return replace(result, features=noisy)
        front_end, options, mel = plan.front_end, plan.options, self._mel(noisy, result)
        result = replace(result, features=self._at_strength(result.features, mel))
        if front_end.use_energy:
            result = with_energy_column(result, noisy, front_end, options.energy == "compensate")
        pitch = noisy[:, result.features.shape[1] :]
        result = with_pitch_columns(result, pitch) if pitch.size else result
        return result if self.to_natural_log == 1 else _scaled(result, 1 / self.to_natural_log)

    def finish_layers(self, noisy: Floats, layers: Floats) -> Enhanced:
        """``finish`` for what a stream gives. Mel channels alone take a short cut."""
        if not (self._is_plain and layers.shape[2] == noisy.shape[1]):
            return self.finish(noisy, Enhanced(*layers))
        return self.of_layers(self._at_strength(layers[0], noisy), layers)

    def of_layers(self, features: Floats, layers: Floats) -> Enhanced:
        """These features, with the side outputs that are wanted out of a stream's."""
        mask, noise, variance = self._sides
        return Enhanced(
            features,
            layers[1] if mask else None,
            layers[2] if noise else None,
            layers[3] if variance else None,
        )

    def _mel(self, noisy: Floats, result: Enhanced) -> Floats:
        return noisy[:, self.plan.front_end.mel_columns.start :][:, : result.features.shape[1]]

    def _restored(self, prepared: Prepared, result: Enhanced) -> Enhanced:
        if (dithered := prepared.dithered) is not None:
            for output in (result.features, result.noise):
                if output is not None:
                    output[dithered] = self._mel(prepared.columns, result)[dithered]
        return replace(result, warnings=prepared.warnings + result.warnings)

    def _estimate(self, utterances: list[Utterance]) -> list[Enhanced]:
        is_heard = self._on_grid is not None and all(each.samples is not None for each in utterances)
        if is_heard or (self.plan.options.online and not self._copies):
            outputs = self.plan.outputs
            return [enhance_online(each.features, self.stream(each.samples), outputs) for each in utterances]
        if self._masker is not None:
            utterances = [replace(each, mask=self._masker.method(each).mask) for each in utterances]
        return self.method.together(utterances) if utterances else []


def _scaled(result: Enhanced, factor: float) -> Enhanced:
    noise = None if result.noise is None else result.noise * factor
    variance = None if result.variance is None else result.variance * factor**2
    return replace(result, features=result.features * factor, noise=noise, variance=variance)
