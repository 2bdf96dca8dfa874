import tempfile

import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.recognisers.stored import decode_once

INPUTS = {"a;$(b)": np.ones(10, np.float32), "c": np.full(20, 1e6, np.float32)}
SIZES = 'while read -r key path; do echo "$key" $(wc -c <"$path"); done'


@pytest.mark.parametrize("redirection", ["", " <{wav_scp}", " <'{wav_scp}' >\"{text}\""])
def test_audio_goes_in_and_text_comes_out(build, tmp_path, monkeypatch, redirection):
    (tmp_path / "it's $HOME").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "it's $HOME"))
    assert build("command", command=SIZES + redirection).decode(INPUTS) == {"a;$(b)": "64", "c": "84"}


@pytest.mark.parametrize(
    ("command", "message"),
    [("", "give a command"), ("echo oops >&2; exit 3", "status 3: oops"), ("echo c", "no line for 1 of 2")],
)
def test_a_failure_is_named(build, command, message):
    with pytest.raises(MaskreconError, match=message):
        build("command", command=command).decode(INPUTS)


def test_only_what_is_new_is_decoded(build, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    script = tmp_path / "decode.sh"
    script.write_text(f"{SIZES} | tee -a log")
    for inputs in (INPUTS, {**INPUTS, "c": np.ones(30, np.float32)}):
        texts = decode_once(build("command", command="sh decode.sh"), inputs, tmp_path)
    assert texts == {"a;$(b)": "64", "c": "104"}
    assert (tmp_path / "log").read_text() == "a;$(b) 64\nc 84\nc 104\n"
    script.write_text("cut -d' ' -f1")
    assert decode_once(build("command", command="sh decode.sh"), INPUTS, tmp_path) == dict.fromkeys(
        INPUTS, ""
    )
