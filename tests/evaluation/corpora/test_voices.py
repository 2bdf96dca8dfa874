import hashlib
from dataclasses import replace

import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora import voices
from kaldi_maskrecon.evaluation.corpora.download import download
from kaldi_maskrecon.evaluation.corpora.sources import SOURCES, Source

*FILES, TEXT = SOURCES["voices"].parts


@pytest.fixture
def folder(corpora):
    return corpora / "voices" if (corpora / "voices").is_dir() else pytest.skip("needs VOiCES")


def test_the_recordings_of_a_speaker_count_as_one_source(folder):
    test = voices.load(folder).test
    assert (len(test), sum(len(each.words) for each in test)) == (28, 1152)
    assert len({each.source for each in test}) == len({(each.source, each.words) for each in test}) == 8
    assert len(test[0].read()) > 15 * voices.SAMPLE_RATE


def test_the_addresses_are_those_that_the_copy_came_from(folder):
    if not (folder / "SOURCES.tsv").exists():
        pytest.skip("needs the copy's SOURCES.tsv")
    rows = [line.split() for line in (folder / "SOURCES.tsv").read_text().splitlines()]
    for part, (key, repository, path) in zip(FILES, rows, strict=True):
        _, _, _, owner, name, _, rest = part.url.split("/", 6)
        assert (part.name, f"{owner}/{name}", rest) == (f"{key}.wav", repository, path)


def test_a_download_keeps_our_sentences_alone(tmp_path):
    keys = {voices.speaker_of(key): key.replace("rm1", "rm2") for key in voices.RECORDINGS}
    keys["sp9999"] = "Lab41-SRI-VOiCES-rm1-none-sp9999-ch000001-sg0001-mc01-stu-clo-dg090"
    table = tmp_path / "table.csv"
    table.write_text("fileName,trnscrpt\n" + "".join(f"{key}, by {who}\n" for who, key in keys.items()))
    part = replace(TEXT, url=table.as_uri(), sha256=hashlib.sha256(table.read_bytes()).hexdigest())
    download(Source("", (part,)), tmp_path / "voices")
    assert all(each.words == ("by", each.speaker) for each in voices.load(tmp_path / "voices").test)
    assert len((tmp_path / "voices" / "text").read_text().splitlines()) == 28


def test_a_missing_transcript_is_named(tmp_path):
    (tmp_path / "text").write_text("other words\n")
    with pytest.raises(MaskreconError, match="has no Lab41-SRI-VOiCES-rm1-babb-sp0083"):
        voices.load(tmp_path)
