import re
import shutil
from pathlib import Path

import numpy as np
import pytest

from kaldi_maskrecon.cli.main import main
from kaldi_maskrecon.formats.tables import read_table

from support import GOLDEN


class Verb:
    """Runs a verb in this process. ``log`` holds what it wrote to stderr."""

    def __init__(self, capsys, *words):
        self._capsys, self._words = capsys, words
        self.log = ""

    def status(self, *words):
        status = main([*self._words, *words])
        self.log = re.sub(r"LOG .* Running --method=.*\n", "", self._capsys.readouterr().err)
        return status

    def __call__(self, *words):
        """The table that the verb writes."""
        assert self.status(*words, "ark:out.ark") == 0, self.log
        return dict(read_table("ark:out.ark"))

    def gives(self, expected, *words, within=0):
        actual = self(*words)
        assert list(actual) == list(expected)
        for key, matrix in expected.items():
            assert actual[key].shape == matrix.shape
            np.testing.assert_allclose(actual[key], matrix, rtol=0, atol=within, err_msg=key)

    def error(self, *words, to="ark:out.ark"):
        """The one error line of a run that must fail and leave every file as it was."""
        before = _files()
        assert self.status(*words, to) == 1, self.log
        assert _files() == before
        (line,) = [line for line in self.log.splitlines() if not line.startswith("WARNING")]
        assert line.startswith("ERROR")
        return line


def _files():
    return {path: path.read_bytes() for path in Path().iterdir() if path.is_file()}


@pytest.fixture
def here(tmp_path, monkeypatch):
    """Work in a copy of the golden folder, whose scripts have relative paths."""
    monkeypatch.chdir(shutil.copytree(GOLDEN, tmp_path / "golden"))


@pytest.fixture
def command(here, capsys):
    return Verb(capsys)


@pytest.fixture
def copy(here, capsys):
    return Verb(capsys, "enhance", "--method=none")


@pytest.fixture
def fbank(here, capsys):
    return Verb(capsys, "compute-fbank", "--dither=0")


@pytest.fixture(scope="session")
def golden():
    """The features of utt1.wav and utt2.wav, read by Kaldi's own code."""
    from kaldi_native_io import SequentialFloatMatrixReader

    with SequentialFloatMatrixReader(f"ark:{GOLDEN}/fbank.ark") as reader:
        return {key: matrix.copy() for key, matrix in reader}


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    """A file that every example of a property-based test may write over."""
    return tmp_path_factory.mktemp("property") / "file"


@pytest.fixture(
    params=[
        pytest.param(lambda text: text.replace("\n", "\r\n").encode(), id="crlf"),
        pytest.param(lambda text: text.replace("\n", "\r").encode(), id="cr"),
        pytest.param(lambda text: text.encode("utf-8-sig"), id="bom"),
        pytest.param(lambda text: text.replace("\n", "\r\n").encode("utf-16"), id="utf-16"),
        pytest.param(lambda text: text.replace(" ", "\t").encode(), id="tabs"),
        pytest.param(lambda text: ("\n" + text.replace("\n", " \t\n\n")).encode(), id="blanks"),
        pytest.param(lambda text: text.rstrip().encode(), id="no-final-newline"),
    ]
)
def untidy(request):
    """Turns text into the bytes that some editor would save."""
    return request.param
