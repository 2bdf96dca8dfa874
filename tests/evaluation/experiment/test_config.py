import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment, read_experiment
from kaldi_maskrecon.evaluation.experiment.system_config import SHIPPED
from kaldi_maskrecon.methods.table import with_default

from support import ROOT

LEARNED = {"preset": "learned"}
PLAIN = {"noises": ["pink"], "snrs": ["clean", 5], "systems": {"none": {"preset": "none"}}}


def parsed(**changes):
    return parse_experiment("test", {**PLAIN, **changes})


@pytest.mark.parametrize(
    "path", sorted((ROOT / "conf" / "experiments").iterdir()), ids=lambda path: path.name
)
def test_development_speech_never_meets_the_test_noises(path):
    design = read_experiment(str(path)).design
    assert (design.corpus in ("an4-dev", "digit-takes-dev", "librispeech-dev", "synthetic-words")) == (
        design.noise_corpus == "noise-train"
    )


@pytest.mark.parametrize("name", ["rooms", "arrays"])
def test_development_never_meets_the_reports_rooms(name):
    def rooms(ending):
        experiment = read_experiment(str(ROOT / "conf" / "experiments" / f"{name}{ending}.yaml"))
        return {
            (each.room, each.room == "shoebox" and experiment.design.seed)
            for each in experiment.variants.values()
        }

    assert not rooms("") & rooms("-dev")


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"noise": []}, "unknown key 'noise'; the nearest valid one is noises"),
        ({"corpus": "timit"}, "one of an4"),
        ({"snrs": 5}, "snrs: must be a list"),
        ({"snrs": ["5 dB"]}, "snrs: .*finite number"),
        ({"snrs": [5, 5.0]}, "5.0 appears twice"),
        ({"noises": ["a/hum.wav", "b/hum.wav"]}, "hum appears twice"),
        ({"noises": ["all.wav"]}, "all.wav: no such file, folder or noise"),
        ({"rotations": 2}, "rotations is 2, but there are 1 noises"),
        ({"baseline": "nine"}, "unknown baseline 'nine'; the nearest valid one is none"),
        ({"recogniser": {"lm-wieght": 3}}, "recogniser: .*lm_weight"),
        ({"fbank": {"use_log_fbank": False}}, "fbank: .*linear"),
        ({"prior": {"num_gaus": 3}}, "prior: .*num_gauss"),
        ({"variants": {"loud": {"gain": 3}}}, "variant loud: .*gain_db"),
        ({"recognisers": {"wisper": {}}}, "recogniser wisper: unknown type .* whisper"),
        ({"recognisers": {"a": {"type": "nnet3", "modle": "m"}}}, "option of nnet3: 'modle'"),
        ({"rotations": 1, "deal": True}, "keep one"),
        ({"variants": {"a": {"room": "hall"}}}, "variant a: .*one of none, shoebox"),
        ({"variants": {"a": {"room": "office", "rt60": 1}}}, "neither rt60"),
        ({"variants": {"a": {"room": "office", "moving": True}}}, "in a simulated room"),
        ({"variants": {"a": {"turns": 2}}}, "give room"),
        ({"systems": {"a": {**LEARNED, "microphones": 2}}}, "give beamform: true"),
        ({"systems": {"a": {"rival": "gtcrn", "microphones": 2}}}, "gtcrn takes one microphone"),
        ({"systems": {"a": {**LEARNED, "after": LEARNED}}}, "after: it must name a rival"),
        ({"systems": {"a": {"beamform": True, "after": {"rival": "nara-wpe"}}}}, "nothing to beamform"),
        ({"corpus": "an4", "data": "d"}, "keep one"),
        (
            {"corpus": "librispeech-dev", "systems": {"a": {"preset": "imm", "prior": {"seed": 1}}}},
            "no training set",
        ),
        ({"systems": {"a": {"preset": "none", "strength": [1, 1.0]}}}, "strength: 1.0 appears twice"),
        ({"systems": {"a": {"preset": "none", "strength": [2]}}}, "at most 1"),
        ({"systems": {}}, "systems must give at least one name"),
        ({"systems": {"a,b": {}}}, "without commas"),
        ({"systems": {"a": "mmsr-em"}}, "system a: expected keys with values"),
        ({"systems": {"a": {"preset": "mmsr-en"}}}, "system a: .*mmsr-em"),
        ({"systems": {"a": {"method": "none", "edge_frames": 3}}}, "option of the method none"),
        ({"systems": {"a": {"rival": "speex"}}}, "system a: .*one of deepfilternet"),
        ({"systems": {"a": {"rival": "rnnoise", "mix": 5}}}, "at most 1"),
        ({"systems": {"a": {"rival": "rnnoise", "method": "mmsr"}}}, "option of a rival: 'method'"),
    ],
)
def test_a_fault_is_named(changes, message):
    with pytest.raises(MaskreconError, match=message):
        parsed(**changes)


def test_a_systems_prior_builds_on_the_common_one():
    systems = {
        "own": {"preset": "mmsr-em", "prior": {"seed": 3}},
        "file": {"preset": "mmsr-em", "prior": "my.npz"},
        "none": {"preset": "none"},
    }
    own, file, none = (
        each.prior for each in parsed(prior={"num_gauss": 8}, systems=systems).systems.values()
    )
    assert (own.type, own.num_gauss, own.seed, file, none) == ("gmm", 8, 3, "my.npz", None)


@pytest.mark.parametrize("common", [None, {"num_gauss": 8}, "gmm.npz"])
def test_a_network_is_never_trained(common):
    systems = parsed(prior=common, systems={"a": LEARNED, "b": {**LEARNED, "prior": "net.npz"}}).systems
    assert [each.prior for each in systems.values()] == [SHIPPED, "net.npz"]
    with pytest.raises(MaskreconError, match="not trained here"):
        parsed(systems={"a": {**LEARNED, "prior": {"seed": 1}}})


@pytest.mark.parametrize(
    ("more", "method"),
    [({"prior": {"type": "hmm"}}, "adaptive"), ({"edge_frames": 5}, "mmsr"), ({"pool": True}, "learned")],
)
def test_the_default_is_mmsr_where_the_entry_needs_that(more, method):
    assert (
        with_default(parsed(systems={"a": {"preset": "default", **more}}).systems["a"].settings)["method"]
        == method
    )


def test_narrowing_keeps_the_baseline_and_the_files_order():
    whole = parsed(systems={name: {"preset": "none"} for name in "abcd"})
    assert list(whole.narrowed(["d", "b"], [], "").systems) == ["a", "b", "d"]
    assert list(whole.narrowed(["d"], [], "c").systems) == ["c", "d"]
    with pytest.raises(MaskreconError, match="unknown system 'e'"):
        whole.narrowed(["e"], [], "")


def test_a_list_of_levels_gives_a_system_each_and_any_other_can_be_named():
    whole = parsed(systems={"none": {"preset": "none"}, "r": {"rival": "rnnoise", "mix": [0, 0.5]}})
    assert list(whole.narrowed(["r"], [], "").systems) == ["none", "r@0", "r@0.5"]
    assert whole.narrowed(["r@0.2"], [], "").systems["r@0.2"].settings == {"rival": "rnnoise", "mix": 0.2}
    assert list(whole.narrowed(["r@0.5", "r@0.2"], [], "").systems) == ["none", "r@0.2", "r@0.5"]


def test_a_network_file_stands_in_for_the_shipped_one_only():
    systems = {
        "a": {"preset": "learned"},
        "b": {"preset": "learned", "prior": "b.npz"},
        "c": {"preset": "mmsr-em"},
    }
    found = parsed(corpus="librispeech-dev", network="new.npz", systems=systems).systems
    assert [each.prior for each in found.values()] == ["new.npz", "b.npz", SHIPPED]
