"""The best path through a graph: by Kaldi's decoder, and by a C search that gives the same words sooner."""

from __future__ import annotations

from graphlib import TopologicalSorter
from typing import Any

import kaldi_hmm_gmm as khg
import kaldifst
import numpy as np

from kaldi_maskrecon import native
from kaldi_maskrecon.base.arrays import Floats, Ints

_NO_PRUNING = 1e6


def best_path(graph: Any, scores: Floats, beam: float) -> tuple[bool, list[int], list[int]]:
    """Whether the path is complete, its inputs and its outputs. ``scores`` has a column for each input."""
    decoder = khg.FasterDecoder(graph, khg.FasterDecoderOptions(beam=beam, min_active=0))
    decoder.decode(khg.DecodableCtc(scores))
    _, inputs, outputs, _ = kaldifst.get_linear_symbol_sequence(decoder.get_best_path()[1])
    return decoder.reached_final(), inputs, outputs


class ReferenceSearch:
    """``pdfs`` gives the mixture of each of the graph's input labels."""

    def __init__(self, graph: Any, pdfs: Ints) -> None:
        self._graph, self._pdfs = graph, pdfs

    def __call__(self, scores: Floats) -> list[int]:
        """The best path's outputs, given (T, P) scaled log-likelihoods; a partial path's if none is whole."""
        return best_path(self._graph, scores[:, self._pdfs[1:]], _NO_PRUNING)[2]


class KernelSearch(ReferenceSearch):
    """A word loop is so small that visiting every arc costs less than keeping track of the likely ones."""

    def __init__(self, graph: Any, pdfs: Ints) -> None:
        size = graph.num_states
        rows = [
            (state, arc.nextstate, arc.ilabel, arc.olabel, arc.weight.value)
            for state in range(size)
            for arc in kaldifst.ArcIterator(graph, state)
        ]
        # States are renumbered so that an arc that takes no frame always leads to a higher one.
        sorter = TopologicalSorter[int](dict.fromkeys(range(size), ()))
        for source, target, label, _, _ in rows:
            if not label:
                sorter.add(target, source)
        order = list(sorter.static_order())
        ranks = np.argsort(order)
        rows.sort(key=lambda row: ranks[row[1]])
        sources, targets, labels, self._outputs, weights = map(np.array, zip(*rows, strict=True))
        indices = (
            ranks[sources] + size * (labels == 0),
            ranks[targets],
            np.where(labels == 0, 0, pdfs[labels] + 1),
            np.searchsorted(ranks[targets], np.arange(size + 1)),
        )
        finals = np.array([graph.final(state).value for state in order], np.float32)
        self._tables = (*(each.astype(np.int32) for each in indices), weights.astype(np.float32), finals)
        self._size, self._start = size, int(ranks[graph.start])
        self._steps_a_frame = 1 + len(set(targets[labels == 0]))

    def __call__(self, scores: Floats) -> list[int]:
        # Row 0 comes before the first frame, and column 0 is for the arcs that take none.
        padded = np.zeros((len(scores) + 1, scores.shape[1] + 1), np.float32)
        np.subtract(scores, scores.max(axis=1, keepdims=True), out=padded[1:, 1:])
        costs = np.empty((len(padded) + 1, self._size), np.float32)
        path = np.full(len(padded) * self._steps_a_frame, -1, np.int32)
        sizes = (len(padded), self._size, len(self._outputs), padded.shape[1], len(path))
        native.extension().viterbi_search(sizes, self._start, self._tables, padded, costs, path)
        outputs = self._outputs[path[path >= 0][::-1]]
        return list(map(int, outputs[outputs > 0]))


def make_search(graph: Any, pdfs: Ints) -> ReferenceSearch:
    return (ReferenceSearch if native.selected() == native.NUMPY else KernelSearch)(graph, pdfs)
