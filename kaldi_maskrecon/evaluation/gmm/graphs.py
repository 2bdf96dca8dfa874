"""The HMMs of a lexicon's phones, and the graphs for alignment and decoding that are built from them."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import Any

import kaldi_hmm_gmm as khg
import kaldifst
import numpy as np

from kaldi_maskrecon.base.arrays import Bools, Floats, Ints
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Lexicon

_SILENCE = 1
_SELF_LOOP_SCALE = 0.1
_HALF = math.log(2)
# Each state's successors, as in Kaldi's prepare_lang.sh. The state after the last is final.
_PHONE_TOPOLOGY = ({0: 0.75, 1: 0.25}, {1: 0.75, 2: 0.25}, {2: 0.75, 3: 0.25})
_SILENCE_TOPOLOGY = (
    dict.fromkeys(range(4), 0.25),
    *[dict.fromkeys(range(1, 5), 0.25)] * 3,
    {4: 0.75, 5: 0.25},
)


class Graphs:
    """Graphs have Kaldi's transition-ids on their input side and word numbers, from 1, on their output."""

    def __init__(self, lexicon: Lexicon) -> None:
        self.words = sorted(lexicon)
        self._word_ids = {word: number for number, word in enumerate(self.words, 1)}
        phones = sorted({phone for ways in lexicon.values() for way in ways for phone in way})
        ids = {phone: number for number, phone in enumerate(phones, _SILENCE + 1)}
        self._entries = [(self._word_ids[w], [ids[p] for p in way]) for w in self.words for way in lexicon[w]]
        self._first_marker = _SILENCE + len(phones) + 1
        topology = khg.HmmTopology()
        entries = _entry(list(ids.values()), _PHONE_TOPOLOGY) + _entry([_SILENCE], _SILENCE_TOPOLOGY)
        topology.read(f"<Topology> {entries} </Topology>")
        self._tree = khg.monophone_context_dependency(
            topology.phones, topology.get_phone_to_num_pdf_classes()
        )
        self._transitions = khg.TransitionModel(self._tree, topology)
        transition_ids = range(1, self._transitions.num_transition_ids + 1)
        self.pdfs: Ints = np.array([0, *map(self._transitions.transition_id_to_pdf, transition_ids)])
        """The mixture of each transition-id."""
        self.is_silence: Bools = np.array(
            [False, *(self._transitions.transition_id_to_phone(i) == _SILENCE for i in transition_ids)]
        )

    @property
    def num_pdfs(self) -> int:
        return int(self._tree.num_pdfs)

    def fit_transitions(self, counts: Floats | Ints) -> None:
        """Estimate the transition probabilities of later graphs from the count of each transition-id."""
        self._transitions.mle_update(np.asarray(counts, np.float64), khg.MleTransitionUpdateConfig())

    def for_transcripts(self, transcripts: Sequence[Sequence[str]]) -> list[Any]:
        """One graph a transcript, with optional silence around every word."""
        unknown = sorted({word for words in transcripts for word in words} - set(self.words))
        if unknown:
            raise MaskreconError(f"the word {unknown[0]!r} is not in the lexicon; add its pronunciation")
        lexicon = _word_loop(self._entries, 0.0)
        kaldifst.arcsort(lexicon, sort_type="olabel")
        options = khg.TrainingGraphCompilerOptions(self_loop_scale=_SELF_LOOP_SCALE)
        compiler = khg.TrainingGraphCompiler(self._transitions, self._tree, lexicon, [], options)
        return [compiler.compile_graph_from_text([self._word_ids[w] for w in words]) for words in transcripts]

    def for_decoding(self, insertion_penalty: float) -> Any:
        """Any sequence of equally likely words, determinised and minimised as in Kaldi's mkgraph.sh."""
        homophones: Counter[tuple[int, ...]] = Counter()
        marked = []
        for word, phones in self._entries:
            marked.append((word, [*phones, self._first_marker + homophones[tuple(phones)]]))
            homophones[tuple(phones)] += 1
        markers = [self._first_marker + offset for offset in range(max(homophones.values()))]
        loop = _word_loop(marked, math.log(len(self.words)) + insertion_penalty)
        kaldifst.determinize_star(loop)
        kaldifst.minimize_encoded(loop)
        phones_in, labels = kaldifst.compose_context(markers, 1, 0, loop)
        kaldifst.arcsort(phones_in, sort_type="ilabel")
        hmms, marker_ids = khg.get_h_transducer(
            labels, self._tree, self._transitions, khg.HTransducerConfig()
        )
        graph = kaldifst.compose(hmms, phones_in)
        kaldifst.determinize_star(graph)
        graph = _without_inputs(graph, marker_ids)
        kaldifst.minimize_encoded(graph)
        return khg.add_self_loops(_SELF_LOOP_SCALE, [], True, self._transitions, graph)


def _entry(phones: Sequence[int], states: Sequence[dict[int, float]]) -> str:
    text = f"<TopologyEntry> <ForPhones> {' '.join(map(str, phones))} </ForPhones> "
    for state, successors in enumerate(states):
        arcs = " ".join(f"<Transition> {target} {chance}" for target, chance in successors.items())
        text += f"<State> {state} <PdfClass> {state} {arcs} </State> "
    return text + f"<State> {len(states)} </State> </TopologyEntry> "


def _word_loop(entries: Sequence[tuple[int, Sequence[int]]], word_cost: float) -> Any:
    """Phones to words. State 0 lies before the optional silence and state 1 after it."""
    arcs = [f"0 1 0 0 {_HALF}", f"0 1 {_SILENCE} 0 {_HALF}", "1"]
    free = 2
    for word, phones in entries:
        states = [1, *range(free, free + len(phones) - 1), 0]
        free += len(phones) - 1
        for index, phone in enumerate(phones):
            output = "0 0" if index else f"{word} {word_cost}"
            arcs.append(f"{states[index]} {states[index + 1]} {phone} {output}")
    return kaldifst.compile("\n".join(arcs))


def _without_inputs(graph: Any, labels: Sequence[int]) -> Any:
    """A copy in which these input labels are epsilon."""
    copy = kaldifst.StdVectorFst()
    for _ in range(graph.num_states):
        copy.add_state()
    copy.start = graph.start
    for state in range(graph.num_states):
        copy.set_final(state, graph.final(state))
        for arc in kaldifst.ArcIterator(graph, state):
            label = 0 if arc.ilabel in labels else arc.ilabel
            copy.add_arc(state, kaldifst.StdArc(label, arc.olabel, arc.weight, arc.nextstate))
    return copy
