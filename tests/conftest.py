import os
from pathlib import Path

import pytest
from hypothesis import settings

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("quick", derandomize=True, max_examples=60, deadline=None, database=None)
settings.load_profile("quick")


def _folder_from_environment(variable, what):
    if not os.environ.get(variable):
        pytest.skip(f"needs {what}: set {variable}")
    return Path(os.environ[variable]).resolve()


@pytest.fixture(scope="session")
def corpora():
    return _folder_from_environment("MASKRECON_CORPORA", "real corpora")


@pytest.fixture(scope="session")
def kaldi_root():
    return _folder_from_environment("KALDI_ROOT", "a built Kaldi")
