"""A Kaldi GMM with random parameters, in a recipe's layout. Any change to its features changes its words."""

import re
import shutil
import subprocess

import numpy as np
import pytest

FILES = {
    "topo": "<Topology> <TopologyEntry> <ForPhones> 1 2 3 </ForPhones> <State> 0 <PdfClass> 0 "
    "<Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State> </TopologyEntry> </Topology>",
    "arcs": "0 1 1 3 1\n1 1 1 0\n1 0 2 0\n0 2 3 1 1\n2 2 3 0\n2 0 4 0\n0 3 5 2 1\n3 3 5 0\n3 0 6 0\n0",
    "cmvn_opts": "--norm-vars=true",
    "graph/words.txt": "<eps> 0\nyes 1\nno 2\nhush 3",
    "graph/phones/silence.csl": "1",
    "../../conf/mfcc.conf": "--num-ceps=3\n--use-energy=false\n--dither=0",
    # Wider beams, or longer utterances, would make the lattices of a random model explode.
    "../../conf/decode.config": "beam=4 # narrow\nfirst_beam=1.5\nlattice_beam=2\nacwt=2",
}


def write(folder, files):
    for name, text in files.items():
        (folder / name).resolve().parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return folder


def make_gmm(recipe, kind="mono"):
    """``kind`` is mono, delta, lda or sat."""
    if not all(map(shutil.which, ("gmm-init-mono", "fstcompile"))):
        pytest.skip("needs Kaldi's programs on the PATH")
    folder, dimension = write(recipe / "exp" / kind, FILES), 9
    if kind == "delta":
        folder, dimension = write(folder, {"delta_opts": "--delta-order=1 --delta-window=3"}), 6
    elif kind != "mono":
        rows = "\n".join(" ".join(map(str, row)) for row in np.random.default_rng(0).normal(0, 0.3, (5, 12)))
        files = {"splice_opts": "--left-context=2 --right-context=1", "final.mat": f"[ {rows} ]"}
        folder, dimension = write(folder, files), 5
    commands = f"gmm-init-mono --binary=false topo {dimension} flat tree && fstcompile arcs graph/HCLG.fst"
    subprocess.run(commands, shell=True, cwd=folder, check=True, capture_output=True)
    head, *tails = re.split(r"(?<=<MEANS_INVVARS>)[^]]*", (folder / "flat").read_text())
    directions = np.linalg.qr(np.random.default_rng(0).normal(size=(dimension, 3)))[0].T
    for name, length in {"final.mdl": 1.5, **({"final.alimdl": 2} if kind == "sat" else {})}.items():
        means = (f" [ {' '.join(map(str, length * each))} " for each in directions)
        (folder / name).write_text(head + "".join(map(str.__add__, means, tails)))
    return folder
