"""Writes the data directories from which the shipped models are trained: prepare_data.py OUT-DIR

They hold AN4's training speakers and LibriSpeech. No test speaker and nothing of FSDD is in them.
"""

from __future__ import annotations

import sys
from pathlib import Path

import numpy as np

from kaldi_maskrecon.evaluation.corpora import an4, find_corpus
from kaldi_maskrecon.evaluation.gmm.graphs import Graphs
from kaldi_maskrecon.evaluation.gmm.likelihoods import StateLikelihoods
from kaldi_maskrecon.evaluation.gmm.model import align
from kaldi_maskrecon.evaluation.gmm.options import TrainingOptions
from kaldi_maskrecon.evaluation.gmm.training import train_acoustic_model
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.fbank import compute_fbank
from kaldi_maskrecon.frontend.options import FbankOptions, MfccOptions
from kaldi_maskrecon.frontend.postprocess import add_deltas, subtract_mean


def state_labels(root: Path) -> list[str]:
    """A line for each AN4 training utterance, with each frame's monophone state by forced alignment."""
    corpus, mfcc = an4.load(root), MfccOptions(use_energy=False)
    log_mel = (compute_fbank(each.read(), FbankOptions()) for each in corpus.train)
    features = [add_deltas(subtract_mean(fbank_to_mfcc(each, mfcc))) for each in log_mel]
    transcripts, rng = [each.words for each in corpus.train], np.random.default_rng(0)
    model = train_acoustic_model(features, transcripts, corpus.lexicon, TrainingOptions(), rng)
    graphs, likelihoods, lines = Graphs(corpus.lexicon), StateLikelihoods(model.gmms), []
    graphs.fit_transitions(model.transition_counts)
    for recording, graph, cepstra in zip(
        corpus.train, graphs.for_transcripts(transcripts), features, strict=True
    ):
        if (alignment := align(graph, likelihoods(cepstra), graphs.pdfs)) is not None:
            lines.append(" ".join([recording.key, *map(str, graphs.pdfs[alignment])]))
    return lines


def write(path: Path, lines: list[str]) -> None:
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text("".join(f"{line}\n" for line in lines))


def main(out: Path) -> None:
    root = find_corpus("an4")
    spelled = [
        root / "wav" / f"{name}.wav" for name in (root / "etc" / "an4_train.fileids").read_text().split()
    ]
    read = sorted(find_corpus("librispeech").rglob("*.flac"))
    for name, paths in (("both", spelled + read), ("librispeech", read)):
        write(out / name / "wav.scp", [f"{path.stem} {path.absolute()}" for path in paths])
    # Training draws utterances alike, so this makes LibriSpeech's wide vocabulary three fifths of it.
    general = enumerate(spelled + 4 * read)
    write(out / "general" / "wav.scp", [f"{index}-{path.stem} {path.absolute()}" for index, path in general])
    write(out / "both" / "labels", state_labels(root))


if __name__ == "__main__":
    main(Path(sys.argv[1]))
