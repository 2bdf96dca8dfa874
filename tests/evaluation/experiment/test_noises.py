import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording
from kaldi_maskrecon.evaluation.experiment.noises import load_noise, named_noises


def test_babble_from_the_test_set_leaves_the_target_speaker_out(tmp_path):
    def speaker(hertz):
        return Recording(str(hertz), str(hertz), (), lambda: np.sin(np.pi * hertz * np.arange(1000) / 500))

    babble = load_noise("babble", "", Corpus(1000, {}, [], [speaker(100), speaker(200)]), tmp_path)
    for target, other in ((100, 200), (200, 100)):
        spectrum = np.abs(np.fft.rfft(babble.behind(str(target))[:1000]))
        assert spectrum[target] < 1e-3 * spectrum[other]
    with pytest.raises(MaskreconError, match="two speakers"):
        load_noise("babble", "", Corpus(1000, {}, [], [speaker(100)]), tmp_path)


def test_only_a_pinned_name_can_start_a_download(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MASKRECON_CORPORA", raising=False)
    assert named_noises(["cars", "pink"], "noise-train") == {"cars": "cars", "pink": "pink"}
    for entry, corpus in (("carz", "noise-train"), ("cars/", "noise-train"), ("cars", "")):
        with pytest.raises(MaskreconError, match="no such file, folder or noise"):
            named_noises([entry], corpus)
