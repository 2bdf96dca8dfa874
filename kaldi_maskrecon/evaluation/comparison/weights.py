"""Chooses the language-model weight: never the best of each system on its own test data."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.comparison.conditions import mean_of
from kaldi_maskrecon.evaluation.comparison.grid import Grid
from kaldi_maskrecon.recognisers.kaldi_logs import Weight


@dataclass(frozen=True)
class Choice:
    weights: dict[str, Weight | None]
    """By system."""
    note: str
    tried: Sequence[Weight | None] = ()
    """Further weights at which the test data was read."""


def choose(grid: Grid, test: Sequence[str], development: Sequence[str], given: Weight | None) -> Choice:
    if not grid.weights:
        if given:
            raise MaskreconError("--lmwt needs decode directories; files of hypotheses have no weight")
        return Choice(dict.fromkeys(grid.systems), "LM weight: none chosen; the hypotheses are as given.")
    if given:
        if given not in (scored := set.union(*grid.weights)):
            raise MaskreconError(
                f"no decode was scored at LM weight {given}; choose --lmwt and --word-ins-penalty from "
                f"{min(scored)} to {max(scored)}"
            )
        return Choice(dict.fromkeys(grid.systems, given), f"LM weight: {given} for all systems, as given.")
    shared = sorted(set.intersection(*grid.weights))
    if not shared:
        raise MaskreconError("the decodes share no LM weight; score them over the same range")
    scope = " Only weights that every decode has were tried." * any(set(shared) != w for w in grid.weights)
    if development:
        chosen = {system: _on_development(grid, system, development, shared) for system in grid.systems}
        listed = "; ".join(f"{system} {weight}" for system, weight in chosen.items() if weight)
        note = f"LM weight: chosen for each system on development data ({listed})."
        return Choice(chosen, note + scope + _edge(list(chosen.values()), shared))
    best = _best(grid, _complete(grid, grid.systems, mean_of(test).conditions, shared), shared)
    how = "chosen once on this test data" if len(shared) > 1 else "the only one scored"
    note = f"LM weight: {best} for all systems, {how}."
    return Choice(dict.fromkeys(grid.systems, best), note + scope + _edge([best], shared), shared)


def _on_development(
    grid: Grid, system: str, development: Sequence[str], weights: Sequence[Weight]
) -> Weight | None:
    if not grid.has_weights(system):
        return None
    for weight in weights:
        for condition in development:
            if not (cell := grid.row(system, weight)[condition]).complete:
                raise MaskreconError(
                    f"{system}, {condition}: the development decode is {cell.status} ({cell.detail}); finish "
                    "it, or give --lmwt"
                )
    return _best(grid, [(system, condition) for condition in mean_of(development).conditions], weights)


def _complete(
    grid: Grid, systems: Sequence[str], conditions: Sequence[str], weights: Sequence[Weight]
) -> list[tuple[str, str]]:
    return [
        (system, condition)
        for system in systems
        for condition in conditions
        if all(grid.row(system, weight)[condition].complete for weight in weights)
    ]


def _best(grid: Grid, cells: Sequence[tuple[str, str]], weights: Sequence[Weight]) -> Weight:
    return min(weights, key=lambda w: sum(grid.row(system, w)[name].errors.wer for system, name in cells))


def _edge(chosen: Sequence[Weight | None], weights: Sequence[Weight]) -> str:
    low, high = weights[0].lmwt, weights[-1].lmwt
    if low < high and any(weight and weight.lmwt in (low, high) for weight in chosen):
        return f" A weight lies at an end of the range scored, {low:g} to {high:g}."
    return ""
