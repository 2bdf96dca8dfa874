"""Each parser agrees with Kaldi's code or with its writer, and meets damage with MaskreconError alone."""

import io
from contextlib import suppress

import kaldi_native_io as oracle
import numpy as np
import pytest
import soundfile
import yaml
from hypothesis import given
from hypothesis import strategies as st

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.audio.wave import WAVE, read_audio
from kaldi_maskrecon.formats.config import read_config, read_yaml
from kaldi_maskrecon.formats.datadir import Segment, read_segments
from kaldi_maskrecon.formats.diag_gmm import DIAG_GMM, read_diag_gmm, write_diag_gmm
from kaldi_maskrecon.formats.files.archive import read_archive
from kaldi_maskrecon.formats.files.script import read_script
from kaldi_maskrecon.formats.files.specifiers import parse_rspecifier, parse_wspecifier
from kaldi_maskrecon.formats.files.text import TOKENS, as_utf8, read_token_map
from kaldi_maskrecon.formats.tables import TableWriter, read_table
from kaldi_maskrecon.formats.tables.matrix import MATRIX, cut_range

from support import GOLDEN
from synthetic import random_gmm

words = st.text("abZ09_-.:/<>$éß語", min_size=1, max_size=8)
generators = st.integers(0, 1000).map(np.random.default_rng)


@st.composite
def matrices(draw):
    shape = draw(st.tuples(st.integers(1, 12), st.integers(1, 5)))
    return (draw(generators).standard_normal(shape) * 10.0 ** draw(st.integers(-20, 20))).astype(np.float32)


tables = st.dictionaries(words, matrices(), min_size=1, max_size=3)


@st.composite
def damaged(draw, data):
    """``data`` with a few spans replaced, most often near the start, where the headers are."""
    pieces = st.binary(max_size=4) | st.sampled_from(
        [b"\xff\xff\xff\x7f", b"\0\0", b"\n", b"[", b"]", b": ", b"&"]
    )
    for piece in draw(st.lists(pieces, min_size=1, max_size=3)):
        at = draw(st.integers(0, 48) | st.integers(0, len(data)))
        data = data[:at] + piece + data[at + draw(st.sampled_from([len(piece), 0, 1, len(data)])) :]
    return data


def entries(data, kind, buffer_size=8192):
    stream = io.BufferedReader(io.BytesIO(data), buffer_size)
    return {key: value for key, value, _ in read_archive(stream, kind, "test", permissive=False)}


def kaldi_reads(rspecifier):
    with oracle.SequentialFloatMatrixReader(rspecifier) as reader:
        return {key: matrix.tolist() for key, matrix in reader}


def as_lists(table):
    return {key: matrix.tolist() for key, matrix in dict(table).items()}


def write(wspecifier, table, kind=MATRIX):
    with TableWriter(wspecifier, kind) as writer:
        for key, value in table.items():
            writer.write(key, value)


@given(tables, st.sampled_from("bt"))
def test_kaldi_and_we_read_back_exactly_what_we_write(scratch, table, form):
    write(f"ark,{form},scp:{scratch},{scratch}.scp", table)
    for rspecifier in (f"ark:{scratch}", f"scp:{scratch}.scp"):
        assert kaldi_reads(rspecifier) == as_lists(read_table(rspecifier)) == as_lists(table)


@given(
    tables, st.sampled_from(["b", "t", "double", *oracle.CompressionMethod.__members__]), st.integers(1, 40)
)
def test_we_read_what_kaldi_writes_however_it_arrives(scratch, table, form, buffer_size):
    method = oracle.CompressionMethod.__members__.get(form)
    plain = oracle.DoubleMatrixWriter if form == "double" else oracle.FloatMatrixWriter
    writer_type = plain if method is None else oracle.CompressedMatrixWriter
    with writer_type(f"ark,{'t' if form == 't' else 'b'}:{scratch}") as writer:
        for key, matrix in table.items():
            matrix = matrix.astype(np.float64 if form == "double" else np.float32)
            writer.write(key, matrix, *([] if method is None else [method]))
    ours, theirs = entries(scratch.read_bytes(), MATRIX, buffer_size), kaldi_reads(f"ark:{scratch}")
    assert list(ours) == list(table)
    for key, matrix in theirs.items():
        rounding = 0 if method is None else 1e-6 * np.abs(matrix).max()
        np.testing.assert_allclose(ours[key], matrix, rtol=0, atol=rounding)


@given(tables, st.sampled_from("bt"), st.floats(0, 1))
def test_a_cut_archive_is_an_error_or_whole_entries(scratch, table, form, share):
    write(f"ark,{form}:{scratch}", table)
    data = scratch.read_bytes()
    data = data[: int(share * len(data))]
    with suppress(MaskreconError):
        read = entries(data, MATRIX)
        write(f"ark,{form}:{scratch}", {key: table[key] for key in list(table)[: len(read)]})
        assert scratch.read_bytes().rstrip() == data.rstrip()


@given(st.lists(st.integers(0, 10), min_size=4, max_size=4))
def test_ranges_agree_with_kaldi(scratch, ends):
    top, bottom, left, right = sorted(ends[:2]) + sorted(ends[2:])
    part, matrix = f"{top}:{bottom},{left}:{right}", np.arange(54, dtype=np.float32).reshape(6, 9)
    if top > 5 or bottom > 8 or right > 8:
        with pytest.raises(MaskreconError, match="does not fit"):
            cut_range(matrix, part)
    else:
        write(f"ark:{scratch}", {"a": matrix})
        assert kaldi_reads(f"scp:echo 'a {scratch}:2[{part}]' |") == {"a": cut_range(matrix, part).tolist()}


@given(
    st.sets(st.sampled_from(["t", "s", "cs", "o", "f", "p"])),
    st.sampled_from(["ark", "scp"]),
    words,
    st.data(),
)
def test_flags_may_come_in_any_order(flags, kind, name, data):
    parsed = parse_rspecifier(",".join(data.draw(st.permutations([kind, *sorted(flags)]))) + ":" + name)
    assert parsed[:2] == ((name, None) if kind == "ark" else (None, name))
    assert (parsed.binary, parsed.flush, parsed.permissive) == ("t" not in flags, "f" in flags, "p" in flags)


@given(st.lists(st.sampled_from(["ark", "scp", ",", ":", "t", " ", "|", "x"]), max_size=8).map("".join))
def test_any_specifier_names_something_or_is_refused(text):
    with suppress(MaskreconError):
        assert parse_wspecifier(text)[:2] != (None, None)


@given(st.dictionaries(words, st.lists(words, max_size=3), min_size=1, max_size=4), st.integers(1, 9))
def test_transcripts_round_trip(scratch, table, buffer_size):
    write(f"ark:{scratch}", table, TOKENS)
    assert entries(scratch.read_bytes(), TOKENS, buffer_size) == table


@given(
    st.dictionaries(words, st.tuples(words, st.integers(0, 999), st.integers(0, 3)), min_size=1, max_size=4),
    st.text(" \t", min_size=1, max_size=2),
    st.sampled_from(["\n", "\r\n", "\r", " \n\n"]),
    st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-32"]),
)
def test_files_of_lines_however_they_are_saved(scratch, rows, gap, line_end, encoding):
    def saved(line):
        scratch.write_bytes(
            line_end.join(key + gap + line(*row) for key, row in rows.items()).encode(encoding)
        )
        return str(scratch)

    names = {key: row[0] for key, row in rows.items()}
    assert read_token_map(saved(lambda name, *_: name)) == names
    script = read_script(saved(lambda name, *_: f"cat{gap}{name} |"))
    assert dict(script) == {key: f"cat{gap}{name} |" for key, name in names.items()}
    segments = read_segments(saved(lambda name, start, channel: f"{name}{gap}{start / 100} -1 {channel}"))
    assert segments == {key: Segment(row[0], row[1] / 100, -1, row[2]) for key, row in rows.items()}


@given(
    st.dictionaries(
        st.sampled_from(["a", "num_ceps", "low_freq"]),
        st.integers() | st.floats(allow_nan=False) | st.booleans() | words.map("x".__add__),
    )
)
def test_settings_round_trip_in_both_formats(scratch, settings):
    scratch.write_text("".join(f"--{name}={value} # x\n" for name, value in settings.items()), "utf-8")
    assert read_config(scratch) == {name: str(value) for name, value in settings.items()}
    scratch.with_suffix(".yaml").write_text(yaml.safe_dump(settings))
    assert read_config(scratch.with_suffix(".yaml")) == settings


@given(generators, st.integers(1, 3), st.integers(1, 4), st.booleans())
def test_models_round_trip(rng, components, channels, binary):
    gmm, stream = random_gmm(rng, components, channels), io.BytesIO()
    write_diag_gmm(stream, gmm, binary)
    back = read_diag_gmm(io.BytesIO(stream.getvalue()))
    for name in ("weights", "means", "variances"):
        np.testing.assert_allclose(getattr(back, name), getattr(gmm, name), rtol=1e-6)


@given(generators, st.integers(1, 50), st.integers(1, 3), st.sampled_from(["PCM_16", "PCM_24", "PCM_32"]))
def test_wav_entries_end_where_they_should(rng, length, channels, subtype):
    samples, wav = rng.integers(-32768, 32768, (length, channels), np.int16), io.BytesIO()
    soundfile.write(wav, samples, 8000, subtype, format="WAV")
    table = entries(b"a " + wav.getvalue() + b"b " + wav.getvalue(), WAVE, 7)
    assert {key: audio.samples.T.tolist() for key, audio in table.items()} == dict.fromkeys(
        "ab", samples.tolist()
    )


@given(st.text(min_size=1), st.sampled_from(["utf-16", "utf-32"]), st.integers(6, 20), st.integers(1, 9))
def test_wide_text_is_the_same_however_it_arrives_and_is_taken(text, encoding, buffer_size, step):
    stream = as_utf8(io.BufferedReader(io.BytesIO(f"a{text}".encode(encoding)), buffer_size))
    assert b"".join(iter(lambda: stream.read1(step), b"")) == f"a{text}".encode()


@st.composite
def shared_lists(draw):
    """Lists that hold earlier ones, perhaps many times, which YAML writes as aliases."""
    made = ["x"]
    for picks in draw(st.lists(st.lists(st.integers(0, 9), max_size=3), min_size=1, max_size=6)):
        made.append([made[-1 - pick % len(made)] for pick in picks])
    return made


def count_values(value):
    return 1 + (sum(map(count_values, value)) if isinstance(value, list) else 0)


def count_levels(value):
    return 1 + (max(map(count_levels, value), default=0) if isinstance(value, list) else 0)


@pytest.mark.parametrize(
    ("limit", "count"), [(limits.YAML_VALUES, count_values), (limits.YAML_DEPTH, count_levels)]
)
@given(shared_lists())
def test_yaml_is_measured_as_if_its_aliases_were_written_out(scratch, limit, count, document):
    scratch.write_text(yaml.safe_dump(document))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(limit, "most", count(document))
        assert read_yaml(scratch) == document
        limit.most -= 1
        with pytest.raises(MaskreconError, match=limit.unit):
            read_yaml(scratch)


def encoded(form):
    file = io.BytesIO()
    soundfile.write(file, np.arange(99, dtype=np.int16), 8000, format=form)
    return file.getvalue()


def sample(name, size=None):
    return (GOLDEN / name).read_bytes()[:size]


PARSERS = {
    **{
        name: (sample(name), lambda path: list(read_table(f"ark:{path}")))
        for name in ("fbank.ark", "fbank.txt", "fbank-cm.ark", "fbank-cm2.ark", "cmvn-stats.ark")
    },
    **{
        name: (b"a " + sample(name), lambda path: list(read_table(f"ark:{path}", DIAG_GMM)))
        for name in ("prior.dubm", "prior.txt")
    },
    "ref.txt": (sample("ref.txt"), lambda path: list(read_table(f"ark:{path}", TOKENS))),
    "utt1.wav": (sample("utt1.wav", 200), read_audio),
    **{form: (encoded(form), read_audio) for form in ("FLAC", "NIST")},
    **{
        name: (b"a " + entry, lambda path: list(read_table(f"ark:{path}", WAVE)))
        for name, entry in [("wav.ark", encoded("WAV")), ("espnet.ark", b"AUDIO\1\xf2" + encoded("WAV"))]
    },
    "nested.yaml": (b"a: &a [1, {b: c}]\nd: {<<: {x: 1}, y: *a}\n", read_yaml),
    "fbank.scp": (sample("fbank.scp"), lambda path: list(read_script(path))),
    "segments": (b"a r 0.5 1.25 0\nb r 1 -1\n", read_segments),
    "utt2spk": (b"a s\nb t\n", read_token_map),
    "my.conf": (b"--a=1 # x\n--b\n", read_config),
    "my.yaml": (b"a: 1e-3 # x\nb: 'yes'\nc: !!int 2\n", read_config),
}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", PARSERS)
@given(data=st.data())
def test_damage_gives_a_result_or_a_clean_error(scratch, name, data):
    intact, parse = PARSERS[name]
    path = scratch.with_name(name)
    path.write_bytes(intact)
    assert parse(str(path))
    path.write_bytes(data.draw(damaged(intact)))
    with suppress(MaskreconError):
        parse(str(path))
