"""Reads an nnet3 network without recurrence, and runs it on just the frames that its outputs need."""

from __future__ import annotations

import math
import re
from collections.abc import Mapping
from functools import partial, reduce
from graphlib import CycleError, TopologicalSorter
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor

from kaldi_maskrecon.base.errors import MaskreconError, concerning
from kaldi_maskrecon.formats.files.text import decode
from kaldi_maskrecon.formats.kaldi_object import KaldiObject
from kaldi_maskrecon.training.acoustic.nnet3.components import COMPONENTS, Function, unchanged
from kaldi_maskrecon.training.acoustic.nnet3.descriptors import Descriptor, Term, moved, parse_descriptor

_OUTPUTS = ("output", "output-xent")
_GIVE_A_TDNN = "give a TDNN or TDNN-F model"


class _Node(NamedTuple):
    source: Descriptor
    function: Function = unchanged

    @property
    def terms(self) -> list[Term]:
        return [term for part in self.source for term in part]


class Network:
    def __init__(self, path: Path) -> None:
        """From a model with or without its transitions, binary or text."""
        with concerning(str(path)):
            lines, components = _read(KaldiObject.read(path))
            nodes = {name: _node(line, components) for name, line in lines.items()}
            self.inputs = {name: int(lines[name]["dim"]) for name in nodes if not nodes[name].source}
            """The width of each input."""
            self.outputs = [name for name in _OUTPUTS if name in nodes]
            if "output" not in nodes or "input" not in self.inputs:
                raise MaskreconError("lacks the node input or the node output; give an acoustic model")
            sources = {name: [term.node for term in node.terms] for name, node in nodes.items()}
            try:
                self._nodes = {name: nodes[name] for name in TopologicalSorter(sources).static_order()}
            except (CycleError, KeyError):
                raise MaskreconError(f"is recurrent or damaged; {_GIVE_A_TDNN}") from None

    def __call__(self, inputs: Mapping[str, Tensor], stride: int = 1) -> list[Tensor]:
        """Inputs (N, T, width), whose edges are repeated, to each output at every ``stride``-th frame."""
        length = inputs["input"].shape[1]
        times, values = self._times(range(0, length, stride)), dict[str, Tensor]()

        def taken(term: Term, wanted: range) -> Tensor:
            held = times[term.node]
            first, step = held.index(wanted.start + term.offset), max(wanted.step // held.step, 1)
            rows = values[term.node]
            if len(wanted) < len(held):
                rows = rows[first : first + step * len(wanted) : step]
            return rows if term.scale == 1 else term.scale * rows

        for name, (source, function) in self._nodes.items():
            if name not in times:
                continue
            if source:
                parts = [reduce(torch.add, [taken(term, times[name]) for term in part]) for part in source]
                values[name] = function(torch.cat(parts, -1) if len(parts) > 1 else parts[0])
            else:  # Time comes first, so that a run of frames is one block of memory.
                values[name] = inputs[name].transpose(0, 1)[torch.tensor(times[name]).clamp(0, length - 1)]
        return [values[name].transpose(0, 1) for name in self.outputs]

    def _times(self, frames: range) -> dict[str, range]:
        """For each node that the outputs depend on, evenly spaced frames that hold all those needed."""
        times = dict.fromkeys(self.outputs, frames)
        for name in reversed(self._nodes):
            for node, offset, _ in self._nodes[name].terms if name in times else ():
                new = range(times[name].start + offset, times[name].stop + offset, times[name].step)
                old = times.get(node, new)
                step = math.gcd(old.step, new.step, old.start - new.start)
                times[node] = range(min(old[0], new[0]), max(old[-1], new[-1]) + 1, step)
        return times


def _read(model: KaldiObject) -> tuple[dict[str, dict[str, str]], dict[str, tuple[str, KaldiObject]]]:
    """The settings of each node, and the type and the contents of each component."""
    found = re.search(rb"<Nnet3> \n(.*?)<NumComponents> (.*)</Nnet3>", model.data, re.DOTALL)
    if not found:
        raise MaskreconError(f"is no nnet3 model, or is cut short; {_GIVE_A_TDNN}")
    lines = [dict(re.findall(r"(\S+)=(.*?)(?= \S+=|\s*$)", line)) for line in decode(found[1]).splitlines()]
    components = {}
    for part in found[2].split(b"<ComponentName> ")[1:]:
        name, kind, contents = part.split(b" ", 2)
        components[decode(name)] = (decode(kind).strip("<>"), KaldiObject(contents, model.binary))
    if unknown := {kind: name for name, (kind, _) in components.items() if kind not in COMPONENTS}:
        named = ", ".join(f"{kind} ({name})" for kind, name in unknown.items())
        raise MaskreconError(f"has components that are not supported: {named}; {_GIVE_A_TDNN}")
    return {line["name"]: line for line in lines if "name" in line}, components


def _node(line: Mapping[str, str], components: Mapping[str, tuple[str, KaldiObject]]) -> _Node:
    if "input-node" in line:
        columns = partial(torch.narrow, dim=-1, start=int(line["dim-offset"]), length=int(line["dim"]))
        return _Node([[Term(line["input-node"])]], columns)
    with concerning(line["name"]):
        source = parse_descriptor(line["input"]) if "input" in line else []
        if "component" not in line:
            return _Node(source)
        kind, stored = components[line["component"]]
        offsets = stored.integers("TimeOffsets").tolist() if kind == "TdnnComponent" else [0]
        return _Node([part for offset in offsets for part in moved(source, offset)], COMPONENTS[kind](stored))
