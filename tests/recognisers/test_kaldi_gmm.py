import os
import subprocess

import numpy as np
import pytest
from gmm_support import make_gmm, write

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.tables import TableWriter
from kaldi_maskrecon.formats.transcripts import read_transcripts
from kaldi_maskrecon.frontend.cepstra import fbank_to_mfcc
from kaldi_maskrecon.frontend.options import MfccOptions
from kaldi_maskrecon.recognisers.kaldi_logs import Weight
from kaldi_maskrecon.recognisers.kaldi_recipe import Recipe
from kaldi_maskrecon.recognisers.nnet3_folder import ModelFolder

SPEAKERS = {f"{speaker}{number}": speaker for speaker in "ab" for number in range(10, 60)}
TRAINED = "# gmm-acc-stats-ali 1.mdl 'ark:apply-cmvn --utt2spk=ark:data/train/split4/1/utt2spk ark:- |'"


@pytest.fixture
def inputs():
    rng = np.random.default_rng(0)
    levels = {
        key: np.repeat(rng.normal(at, 1, (3, 23)), 4, axis=0)
        for at, key in zip([9.0] * 50 + [12] * 50, SPEAKERS, strict=True)
    }
    return {key: (each + rng.normal(0, 0.5, each.shape)).astype(np.float32) for key, each in levels.items()}


@pytest.fixture
def recipe(tmp_path, monkeypatch):
    """Writes files in a recipe, and reads it from elsewhere."""
    monkeypatch.chdir(write(tmp_path / "elsewhere", {"empty": ""}))
    return lambda files: Recipe(ModelFolder(write(tmp_path / "s5", {"exp/m/tree": "", **files}) / "exp/m"))


@pytest.mark.parametrize("kind", ["mono", "delta", "lda", "sat"])
def test_the_words_are_those_of_kaldis_own_steps(build, tmp_path, kaldi_root, inputs, kind):
    model = make_gmm(tmp_path, kind)
    lines = "\n".join(f"{key} {speaker}" for key, speaker in SPEAKERS.items())
    write(tmp_path, {"data/utt2spk": lines, "data/text": lines})
    with TableWriter(f"ark:{tmp_path / 'exact'}") as writer:
        for key, log_mel in inputs.items():
            writer.write(key, fbank_to_mfcc(log_mel, MfccOptions(num_ceps=3, use_energy=False)))
    decode = f"exp/{kind}/decode"
    script = f"""ln -s "$0"/egs/wsj/s5/steps "$0"/egs/wsj/s5/utils . && PATH=$PWD/utils:$PATH
        copy-feats --compress=true ark:exact ark,scp:stored,data/feats.scp
        utils/utt2spk_to_spk2utt.pl data/utt2spk >data/spk2utt
        steps/compute_cmvn_stats.sh data
        steps/decode{"_fmllr" * (kind == "sat")}.sh --nj 1 --config conf/decode.config --skip-scoring true \\
            exp/{kind}/graph data {decode}
        steps/score_kaldi.sh --min-lmwt 1 --max-lmwt 2 --word-ins-penalty 0.0,0.5 --stats false \\
            data exp/{kind}/graph {decode}"""
    subprocess.run(["bash", "-ec", script, kaldi_root], cwd=tmp_path, check=True, capture_output=True)
    recogniser = build("kaldi-gmm", model=str(model))
    assert recogniser.weights == [(1, 0), (2, 0), (1, 0.5), (2, 0.5)]
    for (lmwt, penalty), texts in zip(
        recogniser.weights, recogniser.decode_set(inputs, SPEAKERS), strict=True
    ):
        theirs = read_transcripts(tmp_path / decode / f"scoring_kaldi/penalty_{penalty}/{lmwt:g}.txt")
        assert texts == {key: " ".join(words) for key, words in theirs.items()}
        assert len(set(theirs.values())) > 3


@pytest.mark.parametrize("kind", ["mono", "sat"])
def test_an_utterance_depends_on_its_speakers_others_and_on_no_more(build, tmp_path, inputs, kind):
    model = str(make_gmm(tmp_path / "a 'recipe'; $x", kind))
    options = {"model": model, "min_lmwt": 1, "max_lmwt": 1, "word_ins_penalty": "0,2"}
    recogniser = build("kaldi-gmm", **options)
    texts, penalised = recogniser.decode_set(inputs | {"empty": inputs["a10"][:0]}, SPEAKERS | {"empty": "a"})
    assert texts.pop("empty") == ""
    assert len(" ".join(penalised.values())) < len(" ".join(texts.values()))
    own = {key: each for key, each in inputs.items() if key[0] == "b"}
    assert recogniser.decode_set(own, SPEAKERS)[0].items() < texts.items()
    alone = build("kaldi-gmm", cmvn="utterance", **options).decode_set(inputs, SPEAKERS)
    assert alone[0] != texts
    assert alone[1] == recogniser.decode(inputs)


@pytest.mark.parametrize(
    ("kind", "added", "message"),
    [
        ("mono", {"../../conf/mfcc.conf": "--num-ceps=4"}, "does not fit the features of"),
        ("lda", {"../../conf/mfcc.conf": "--num-ceps=4"}, "does not fit the features of"),
        ("mono", {"final.mdl": "<Nnet3>"}, "is no GMM"),
    ],
)
def test_a_model_that_does_not_fit_is_named(build, tmp_path, kind, added, message):
    model = write(make_gmm(tmp_path, kind), added)
    with pytest.raises(MaskreconError, match=message):
        build("kaldi-gmm", model=str(model))


def test_a_gmm_is_not_run_as_a_network(build, tmp_path):
    write(tmp_path, {"final.mdl": "</TransitionModel>\n<DIMENSION> 39"})
    with pytest.raises(MaskreconError, match="of type kaldi-gmm"):
        build("nnet3", model=str(tmp_path))


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"exp/m/final.lvtln": ""}, "linear VTLN"),
        ({"exp/m/log/acc.1.1.log": "# transform-feats --utt2spk=x"}, "another model's fMLLR"),
        ({"data/train/feats.scp": "u /plp/raw_plp_train.1.ark:9"}, "other features"),
        ({"data/train/feats.scp": "u /mfcc/raw_mfcc_pitch_train.1.ark:9"}, "other features"),
    ],
)
def test_a_model_that_other_steps_decode_is_refused(recipe, files, message):
    with pytest.raises(MaskreconError, match=message):
        recipe({"exp/m/log/acc.1.1.log": TRAINED, **files}).check_supported()


def test_the_training_data_says_how_features_are_made(recipe, tmp_path):
    with pytest.raises(MaskreconError, match="with mfcc_config"):
        recipe({}).mfcc_config("")
    found = recipe({"conf/mfcc.conf": "", "exp/m/log/acc.1.1.log": TRAINED, "data/train/utt2spk": "u s"})
    assert (found.mfcc_config(""), found.cmvn()) == (tmp_path / "s5/conf/mfcc.conf", "speaker")
    found = recipe({"data/train/conf/mfcc.conf": "", "data/train/utt2spk": "u u"})
    assert (found.mfcc_config(""), found.cmvn()) == (tmp_path / "s5/data/train/conf/mfcc.conf", "utterance")
    for means, expected in (("5 0 1", "utterance"), ("0 0 1", "none")):
        files = {"cmvn.ark": f"u [ {means}\n 1 1 0 ]", "data/train/cmvn.scp": f"u {tmp_path}/s5/cmvn.ark:2"}
        assert recipe(files).cmvn() == expected


def test_the_last_decode_gives_beams_and_weights_unless_others_are_given(recipe, tmp_path):
    assert (recipe({}).search("")["beam"], len(recipe({}).weights(0, 0, []))) == ("13.0", 33)
    for name, beam, when in (("decode_new", 11, 2000), ("decode_new.si", 7, 3000), ("decode_old", 20, 1000)):
        command = f"# gmm-latgen-faster --max-active=900 --beam={beam} --lattice-beam=4"
        found = recipe({f"exp/m/{name}/log/decode.1.log": command, f"exp/m/{name}/wer_{beam}_0.5": ""})
        os.utime(tmp_path / "s5/exp/m" / name / "log", (when, when))
    assert [found.search("")[name] for name in ("beam", "lattice_beam", "first_beam")] == ["11", "4", "7"]
    assert found.weights(0, 0, []) == [Weight(11, 0.5)]
    assert found.weights(10, 0, [1]) == [Weight(10, 1), Weight(11, 1)]
    search = recipe({"conf/decode.config": "\ufeffbeam='9.5'\r\n# lattice_beam=1\r\nnum_threads=4\r"}).search(
        ""
    )
    assert (search["beam"], search["lattice_beam"]) == ("9.5", "4")
    with pytest.raises(MaskreconError, match=r"line 1: write beam=11\.0"):
        recipe({"conf/decode.config": "--beam=9"}).search("")
