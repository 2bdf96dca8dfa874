"""utt2spk and transcripts."""

from pathlib import Path

import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.text import TOKENS, read_token_map
from kaldi_maskrecon.formats.tables import read_table

pytestmark = pytest.mark.usefixtures("here")


@pytest.mark.parametrize("specifier", ["utt2spk", "ark:utt2spk", "ark,t,s:utt2spk", "ark:cat utt2spk |"])
def test_a_token_map_keeps_its_order(specifier):
    Path("utt2spk").write_text("z one\na two\n")
    assert list(read_token_map(specifier).items()) == [("z", "one"), ("a", "two")]


def test_untidy_files_read_as_the_clean_ones(untidy):
    Path("utt2spk").write_bytes(untidy("ü1 Zoë\nü2 語\n"))
    assert read_token_map("utt2spk") == {"ü1": "Zoë", "ü2": "語"}
    Path("text").write_bytes(untidy("a [noise] 1\u00a0000  <unk>\nsilent\nb é\nlast\n"))
    expected = {"a": ["[noise]", "1\u00a0000", "<unk>"], "silent": [], "b": ["é"], "last": []}
    assert dict(read_table("ark:text", TOKENS)) == expected


@pytest.mark.parametrize("encoding", ["utf-16", "utf-32"])
def test_wide_text_may_be_long_but_not_cut(encoding):
    table = {f"key{index}": "😀語" * (index % 7 + 1) for index in range(3000)}
    data = "".join(f"{key} {word}\n" for key, word in table.items()).encode(encoding)
    Path("map").write_bytes(data)
    assert read_token_map("map") == read_token_map("cat map |") == table
    Path("map").write_bytes(data[:-1])
    with pytest.raises(MaskreconError, match="map: the text is damaged UTF"):
        read_token_map("map")


def test_files_joined_by_cat_may_each_have_a_byte_order_mark():
    Path("joined").write_bytes("a x\n".encode("utf-8-sig") + "b y\n".encode("utf-8-sig"))
    assert read_token_map("joined") == {"a": "x", "b": "y"}
    assert dict(read_table("ark:joined", TOKENS)) == {"a": ["x"], "b": ["y"]}


@pytest.mark.parametrize(
    ("specifier", "text", "message"),
    [
        ("ark:map", "a s\nspeaker a b\n", "map: line 2 has 2 words after the key speaker"),
        ("ark:map", "a\n", "line 1 has 0 words"),
        ("ark:map", "a s\n\na s\n", "line 3: duplicate key a"),
        ("ark:map", "\n", "no utterances"),
        ("scp:map", "a s\n", "write ark:map"),
        ("ark:fbank.ark", "", "binary data"),
        ("ark:cat map; false |", "a s\n", "status 1"),
    ],
)
def test_what_is_no_token_map(specifier, text, message):
    Path("map").write_text(text)
    with pytest.raises(MaskreconError, match=message):
        read_token_map(specifier)
