import shutil
import struct
import subprocess

import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.recognisers.nnet3 import _search_settings
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder, is_chain, read_words

# One HMM state for each of two phones, and a network that picks one by the sign of C0 less its mean.
SOURCES = {
    "topo": "<Topology> <TopologyEntry> <ForPhones> 1 2 </ForPhones> <State> 0 <PdfClass> 0 "
    "<Transition> 0 0.5 <Transition> 1 0.5 </State> <State> 1 </State> </TopologyEntry> </Topology>",
    "matrix": "[ -1 0 0\n 1 0 0 ]",
    "network": "input-node name=input dim=2\ncomponent name=a type=FixedAffineComponent matrix=matrix\n"
    "component-node name=a component=a input=input\noutput-node name=output input=a",
    "arcs": "0 0 1 0\n0 1 3 7\n1 1 3 0\n1 0 1 0\n0",
    "cmvn_opts": "--norm-vars=false",
    "frame_subsampling_factor": "3",
    "conf/mfcc.conf": "--num-ceps=2\n--sample-frequency=8000",
    "graph_tg/words.txt": "<eps> 0\nbang 7",
}
BUILD = (
    "gmm-init-mono topo 2 gmm tree && nnet3-init network raw && nnet3-am-init tree topo raw final.mdl && "
    "fstcompile arcs graph_tg/HCLG.fst"
)


def write(folder, files):
    for name, text in files.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        (folder / name).write_text(text + "\n")
    return folder


@pytest.fixture
def unbuilt(tmp_path):
    return write(tmp_path / "a 'model'; $x", {**SOURCES, "final.mdl": "", "graph_tg/HCLG.fst": ""})


def test_a_model_in_kaldis_layout_decodes(build, unbuilt):
    if not all(map(shutil.which, ("nnet3-init", "fstcompile"))):
        pytest.skip("needs Kaldi's programs on the PATH")
    with pytest.raises(MaskreconError, match=r"nnet3-latgen-faster exited with status .*ERROR"):
        build("nnet3", model=str(unbuilt)).decode({"a": np.ones((9, 24), np.float32)})
    subprocess.run(BUILD, shell=True, cwd=unbuilt, check=True, capture_output=True)
    recogniser = build("nnet3", model=str(unbuilt))
    noise = np.random.default_rng(0).standard_normal(7 * 4000)
    bangs = {count: np.repeat([10, 3000] * count + [10], 4000) for count in (1, 3)}
    inputs = {f"u{n}": recogniser.front_end(level * noise[: len(level)], 16000) for n, level in bangs.items()}
    inputs["empty"] = inputs["u1"][:0]
    assert recogniser.decode(inputs) == {"u1": "bang", "u3": "bang bang bang", "empty": ""}
    (unbuilt / "graph_tg" / "words.txt").write_text("boom 7\n")
    assert build("nnet3", model=str(unbuilt)).key != recogniser.key


@pytest.mark.parametrize(
    ("removed", "added", "message"),
    [
        ("final.mdl", {}, "has no am/final.mdl or final.mdl"),
        ("conf/mfcc.conf", {}, "with mfcc_config"),
        ("graph_tg/HCLG.fst", {}, "name the graph's folder"),
        ("topo", {"ivector_extractor/final.ie": ""}, "final.mat"),
        ("topo", {"conf/online.conf": "--add-pitch=true"}, "of type command"),
        ("topo", {}, "nnet3-latgen-faster is not on the PATH"),
    ],
)
def test_what_is_missing_is_named(build, unbuilt, monkeypatch, removed, added, message):
    monkeypatch.setenv("PATH", str(unbuilt))
    (write(unbuilt, added) / removed).unlink()
    with pytest.raises(MaskreconError, match=message):
        build("nnet3", model=str(unbuilt))


def test_an_unset_variable_is_named(build):
    with pytest.raises(MaskreconError, match="set NO_SUCH_VARIABLE"):
        build("nnet3", model="$NO_SUCH_VARIABLE/model")


def test_a_moved_online_folder_keeps_its_settings_but_not_its_paths(tmp_path):
    files = {
        f"ivector_extractor/{name}": ""
        for name in ("final.ie", "final.mat", "final.dubm", "global_cmvn.stats")
    }
    files |= {
        "ivector_extractor/splice_opts": "--left-context=3 --right-context=2",
        "conf/online_cmvn.conf": "",
    }
    files["conf/ivector_extractor.conf"] = "--lda-matrix=/gone/final.mat\n--max-count=0"
    settings = ModelFolder(write(tmp_path, files)).ivector_settings("")
    assert settings["lda_matrix"] == tmp_path / "ivector_extractor" / "final.mat"
    assert (settings["max_count"], settings["splice"]) == ("0", ["--left-context=3", "--right-context=2"])


def test_words_come_from_the_output_symbols_of_an_fst(tmp_path):
    def text(word):
        return struct.pack("<i", len(word)) + word

    def table(word):
        return (
            struct.pack("<i", 2125658996)
            + text(b"t")
            + struct.pack("<qq", 6, 1)
            + text(word)
            + struct.pack("<q", 5)
        )

    header = (
        struct.pack("<i", 2125659606)
        + text(b"ngram")
        + text(b"standard")
        + struct.pack("<iiQqqq", 4, 3, 0, 0, 0, 0)
    )
    (tmp_path / "Gr.fst").write_bytes(header + table(b"in") + table("öut".encode()))
    assert read_words(tmp_path / "Gr.fst") == {5: "öut"}
    (tmp_path / "Gr.fst").write_bytes(header + table(b"in"))
    with pytest.raises(MaskreconError, match="holds no list of words"):
        read_words(tmp_path / "Gr.fst")


@pytest.mark.parametrize(
    ("files", "factor", "scale"),
    [
        ({"init/info.txt": "num_leaves 9\nframe_subsampling_factor 4"}, 4, 1.0),
        ({"conf/online.conf": "--frame-subsampling-factor=2"}, 2, 1.0),
        ({"final.mdl": "<Topology> </Topology> <Tuples> 2"}, 3, 1.0),
        ({"final.mdl": "<Tuples> 2", "frame_subsampling_factor": "1"}, 1, 1.0),
        ({"final.mdl": "<Topology> </Topology> <Triples> 2"}, 1, 0.1),
    ],
)
def test_a_chain_model_is_known_in_every_layout(tmp_path, files, factor, scale):
    folder = write(tmp_path, {"final.mdl": "", **files})
    settings = _search_settings(ModelFolder(folder), folder / "final.mdl")
    assert (int(settings["frame_subsampling_factor"]), settings["acoustic_scale"]) == (factor, scale)


@pytest.mark.parametrize(
    ("classes", "chain"), [("<PdfClass> 0", False), ("<ForwardPdfClass> 0 <SelfLoopPdfClass> 1", True)]
)
def test_kaldi_writes_tuples_only_for_a_chain_topology(tmp_path, kaldi, classes, chain):
    write(tmp_path, {"topo": SOURCES["topo"].replace("<PdfClass> 0", classes)})
    kaldi("gmm-init-mono", tmp_path / "topo", "2", tmp_path / "model", tmp_path / "tree")
    assert is_chain(tmp_path / "model") == chain
