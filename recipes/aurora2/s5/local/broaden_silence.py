"""Gives a Kaldi GMM model the broad silence of a replica's experiment file: text model in, text model out."""

from __future__ import annotations

import argparse
import io
import sys
from pathlib import Path

import numpy as np
from data_dir import run_script

from kaldi_maskrecon.evaluation.experiment.config import read_experiment
from kaldi_maskrecon.evaluation.gmm.silence import with_broad_silence
from kaldi_maskrecon.formats.diag_gmm import read_diag_gmm, write_diag_gmm
from kaldi_maskrecon.models.gmm import Gmm

_OPENING = b"<DiagGMM>"
_SILENCE_STATES = range(3)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("experiment")
    parser.add_argument("occupancies", type=Path, help="final.occs, as text")
    options = parser.parse_args()
    weight = read_experiment(options.experiment).gmm.broad_silence
    head, *states = sys.stdin.buffer.read().split(_OPENING)
    gmms = [Gmm(**vars(read_diag_gmm(io.BytesIO(_OPENING + each)))) for each in states]
    occupancies = np.array(options.occupancies.read_text().split()[1:-1], float)
    sys.stdout.buffer.write(head)
    for gmm in with_broad_silence(gmms, occupancies, _SILENCE_STATES, weight):
        write_diag_gmm(sys.stdout.buffer, gmm, binary=False)


if __name__ == "__main__":
    run_script(main)
