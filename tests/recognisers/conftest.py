import pytest

from kaldi_maskrecon.recognisers.interface import Context
from kaldi_maskrecon.recognisers.table import RECOGNISERS


@pytest.fixture
def build(tmp_path):
    context = Context(16000, tmp_path / "cache")
    return lambda kind, **options: RECOGNISERS[kind](RECOGNISERS[kind].options_type(**options), context)
