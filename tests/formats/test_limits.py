"""Input past a limit, or short of its header's claim, is refused by name under a cap on memory and time."""

import re
import resource
import signal
import struct
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pytest
from audio_support import SAMPLES, saved

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats import limits
from kaldi_maskrecon.formats.audio.wave import SPOOLED_WAVE, WAVE, read_audio
from kaldi_maskrecon.formats.config import read_config, read_yaml
from kaldi_maskrecon.formats.datadir import read_segments
from kaldi_maskrecon.formats.diag_gmm import DIAG_GMM, read_diag_gmm
from kaldi_maskrecon.formats.files.inputs import open_input
from kaldi_maskrecon.formats.files.script import ObjectReader, read_script
from kaldi_maskrecon.formats.files.text import TOKENS, read_token_map
from kaldi_maskrecon.formats.tables import Lookup, read_table
from kaldi_maskrecon.frontend.utterances import WaveOptions, read_waves

from support import ROOT

pytestmark = pytest.mark.usefixtures("here")

MEGABYTE = 1 << 20


@contextmanager
def capped(megabytes=100, seconds=10):
    """Allow this process so much more address space and CPU time."""
    if not Path("/proc/self/statm").exists():
        pytest.skip("needs Linux to cap memory")
    in_use = int(Path("/proc/self/statm").read_text().split()[0]) * resource.getpagesize()
    before = resource.getrlimit(resource.RLIMIT_AS)
    handler = signal.signal(signal.SIGPROF, lambda *_: pytest.fail(f"took over {seconds} s"))
    signal.setitimer(signal.ITIMER_PROF, seconds)
    resource.setrlimit(resource.RLIMIT_AS, (in_use + megabytes * MEGABYTE, before[1]))
    try:
        yield
    finally:
        resource.setrlimit(resource.RLIMIT_AS, before)
        signal.setitimer(signal.ITIMER_PROF, 0)
        signal.signal(signal.SIGPROF, handler)


def test_the_caps_bite():
    with pytest.raises(MemoryError), capped():
        np.empty(400 * MEGABYTE, np.uint8)
    with pytest.raises(pytest.fail.Exception, match="took over"), capped(seconds=0.01):
        sum(1 for _ in range(10**9))


def table_of(*kind):
    return lambda name: list(read_table(f"ark:{name}", *kind))


def side_table(name):
    with Lookup(f"ark:{name}") as table:
        return table["a"]


def script(name):
    return list(read_script(name))


def spooled(name):
    return ObjectReader(SPOOLED_WAVE).read(name)


def model(name):
    with open_input(name) as stream:
        return read_diag_gmm(stream)


matrices, recordings, transcripts, models = table_of(), table_of(WAVE), table_of(TOKENS), table_of(DIAG_GMM)


def matrix(form, rows, columns):
    compressed = struct.pack("<ffii", 0, 1, rows, columns)
    return form + (compressed if form.startswith(b"CM") else struct.pack("<bibi", 4, rows, 4, columns))


def wav(size, channels=1, rate=16000, bits=16, before=b"", code=1):
    frame = channels * bits // 8
    layout = struct.pack("<IHHIIHH", 16, code, channels, rate, rate * frame, frame, bits)
    body = b"WAVE" + before + b"fmt " + layout + b"data" + struct.pack("<I", size)
    return b"RIFF" + struct.pack("<I", min(len(body) + size, 2**32 - 1)) + body


def flac(claimed):
    data = saved(form="FLAC")
    return data[:22] + struct.pack(">I", claimed) + data[26:]


def framed(size):
    return b"AUDIO\x08" + size.to_bytes(8, "little") + b"fLaC"


def doubling(first, each):
    return (
        f"k0: &a0 {first}\n"
        + "".join(f"k{n + 1}: &a{n + 1} {each}\n".replace("@", f"*a{n}") for n in range(60))
    ).encode()


def resampled(name):
    Path("new.scp").write_text(f"a {name}\n")
    return list(read_waves("scp:new.scp", WaveOptions(allow_upsample=True), 16000))


WEIGHTS = b"\0B<DiagGMM> <WEIGHTS> FV \4\1\0\0\0\0\0\x80\x3f<MEANS_INVVARS> "
FORMS = (b"FM ", b"DM ", b"CM ", b"CM2 ", b"CM3 ")

# The reader, the bytes or a function that makes them, and what the error says.
REFUSALS = {
    **{
        f"short {f.decode()}": (matrices, b"a \0B" + matrix(f, 2**21, 128), "key a: .*truncated")
        for f in FORMS
    },
    **{
        f"long {f.decode()}": (matrices, b"a \0B" + matrix(f, 2**21 + 1, 128), "key a: .*values in a matrix")
        for f in FORMS
    },
    "wide": (matrices, b"a \0B" + matrix(b"CM ", 1, 2**28), "key a: .*columns in a matrix"),
    "wide text": (matrices, lambda: b"a [\n" + b"1 " * 2**22 + b"]", "key a: .*columns in a matrix"),
    "short vector": (matrices, b"a \0BDV \4\0\0\0\x10", "key a: .*truncated"),
    "short side table": (side_table, b"a \0B" + matrix(b"FM ", 2**21, 128), "key a: .*truncated"),
    "archive key": (matrices, b"a" * 4097 + b" [ ]", "bytes in a key"),
    "script key": (script, b"a" * 4097 + b" x", "line 1: .*bytes in a key"),
    "utt2spk key": (read_token_map, b"a" * 4097 + b" x", "line 1: .*bytes in a key"),
    "segments key": (read_segments, b"a" * 4097 + b" x 0 1", "line 1: .*bytes in a key"),
    "short WAV entry": (recordings, b"a " + wav(2 * 10**9), "key a: .*truncated"),
    "short AUDIO entry": (recordings, b"a " + framed(2 * 10**9), "key a: .*truncated"),
    "long AUDIO entry": (recordings, b"a " + framed(2**60), "key a: .*bytes of audio"),
    "short FLAC": (read_audio, lambda: flac(2**30), "truncated"),
    "long FLAC": (read_audio, lambda: flac(2**30 + 1), "samples in a recording"),
    "short spooled FLAC": (spooled, lambda: flac(2**30), "truncated"),
    "long spooled FLAC": (spooled, lambda: flac(2**30 + 1), "samples in a channel"),
    "long spooled WAV": (spooled, wav(2 * 10**9, bits=8), "samples in a channel"),
    "long spooled AUDIO": (spooled, framed(2**60), "bytes of spooled audio"),
    "long WAV": (read_audio, wav(2 * 10**9, bits=8), "samples in a recording"),
    "long once resampled": (
        resampled,
        wav(200_000, rate=1) + bytes(200_000),
        "key a: .*samples in a recording",
    ),
    "channels": (read_audio, wav(4000, channels=2000) + bytes(4000), "channels in a recording"),
    "rate": (read_audio, wav(2, rate=10**9) + bytes(2), "samples a second"),
    "chunks": (read_audio, wav(2, before=bytes(8 * 5000)) + bytes(2), "chunks in a WAV"),
    "long chunk": (read_audio, wav(2, before=b"LIST\0\0\0\xf0"), "bytes before or after"),
    "short chunk": (read_audio, wav(2, before=b"LIST\0\0\xff\3"), "truncated"),
    "long trailer": (recordings, b"a RIFF\0\0\0\x70" + wav(2)[8:] + bytes(2), "bytes before or after"),
    "short model": (model, WEIGHTS + matrix(b"DM ", 2**17, 128), "truncated"),
    "long model": (model, WEIGHTS + matrix(b"FM ", 2**17 + 1, 128), "array of a DiagGmm"),
    "long weights": (models, b"a \0B<DiagGMM> <WEIGHTS> FV \4\0\0\0\2", "key a: .*array of a DiagGmm"),
    "aliases": (read_yaml, doubling("x", "[@, @]"), r"line 1\d: k1\d, .*values in a YAML"),
    "merges": (read_yaml, doubling("{x: 1}", "{<<: [@, @]}"), "values in a YAML"),
    "aliases of long text": (read_yaml, doubling("x" * 5000, "[@, @]"), "bytes in an option file"),
    "depth by aliases": (read_yaml, doubling("x", "[@]"), "line 32: k31 .*levels of nesting"),
    "depth by brackets": (read_yaml, b"a: " + b"[" * 100_000, "line 1: a .*levels of nesting"),
    "depth by dashes": (read_yaml, b"- " * 100_000, "levels of nesting"),
    "depth by indents": (read_yaml, b"".join(b" " * n + b"a:\n" for n in range(999)), "levels of nesting"),
}


@pytest.mark.parametrize("source", ["input", "cat input |"])
@pytest.mark.parametrize("case", REFUSALS)
def test_refused_at_once(case, source):
    read, data, message = REFUSALS[case]
    Path("input").write_bytes(data() if callable(data) else data)
    with pytest.raises(MaskreconError, match=message), capped():
        read(source)


# The reader, how the stream starts, what it then repeats for ever, and what the error says.
ENDLESS = {
    "key": (matrices, b"", b"a", "bytes in a key"),
    "row": (matrices, b"a [\n", b"1 ", "key a: a row .*bytes in a line"),
    "transcript": (transcripts, b"a ", b"word ", "key a: .*bytes in a line"),
    "script line": (script, b"a b\nc ", b"d", "line 2 .*bytes in a line"),
    "UTF-16 line": (read_token_map, b"\xff\xfe", "語".encode("utf-16-le"), "line 1 .*bytes in a line"),
    "segments line": (read_segments, b"", b"1 ", "line 1 .*bytes in a line"),
    "config": (read_config, b"", b"--dither=0 # and so on\n", "bytes in an option file"),
    "YAML": (read_yaml, b"a: ", b"x", "bytes in an option file"),
    "model token": (model, b"<DiagGMM> ", b"x", "damaged"),
    "model row": (model, b"<DiagGMM> <WEIGHTS> [ ", b"1 ", "bytes in a line"),
    "no audio": (read_audio, b"", b"\0", "cannot decode"),
    "WAV chunks": (read_audio, b"RIFF\0\0\0\0WAVE", b"\0", "chunks in a WAV"),
}


def endless(start, repeated):
    Path("start").write_bytes(start)
    Path("more").write_bytes(repeated * (MEGABYTE // len(repeated)))
    return "cat start; while cat more; do :; done |"


@pytest.mark.parametrize("case", ENDLESS)
def test_an_endless_stream_is_refused(case):
    read, start, repeated, message = ENDLESS[case]
    source = endless(start, repeated)
    with pytest.raises(MaskreconError, match=message), capped():
        read(source)


@pytest.mark.parametrize(
    ("limit", "read", "start", "repeated"),
    [
        (limits.MATRIX_VALUES, matrices, b"a [\n", b"1 2\n"),
        (limits.GMM_VALUES, model, b"<DiagGMM> <WEIGHTS> [\n", b"1 2\n"),
        (limits.AUDIO_SAMPLES, read_audio, wav(0), b"\1"),
        (limits.AUDIO_SAMPLES, read_audio, wav(0, bits=24), b"\1"),
        (limits.AUDIO_BYTES, read_audio, wav(0, bits=8, code=7), b"\1"),
        (limits.SPOOLED_SAMPLES, spooled, wav(0, channels=8), b"\1"),
        (limits.SPOOLED_BYTES, spooled, wav(0, channels=1024), b"\1"),
        (limits.SPOOLED_BYTES, spooled, b"fLaC", b"\1"),
        (limits.AUDIO_BYTES, recordings, b"a fLaC", b"\1"),
    ],
)
def test_data_of_no_stated_length_is_counted_as_it_comes(monkeypatch, limit, read, start, repeated):
    monkeypatch.setattr(limit, "most", 1000)
    source = endless(start, repeated)
    with pytest.raises(MaskreconError, match=f"limit of 1000 {limit.unit}"), capped():
        read(source)


def test_flac_of_no_stated_length_is_counted_before_it_is_kept(monkeypatch):
    silence = bytearray(saved(np.zeros(1 << 24, np.int16), "FLAC"))
    silence[22:26] = bytes(4)
    Path("audio").write_bytes(silence)
    monkeypatch.setattr(limits.AUDIO_SAMPLES, "most", (1 << 24) - 1)
    with pytest.raises(MaskreconError, match="samples in a recording"), capped(megabytes=20):
        read_audio("audio")


@pytest.mark.parametrize(
    ("read", "rest"),
    [(matrices, "[ ]"), (transcripts, "x"), (script, "x"), (read_token_map, "x"), (read_segments, "r 0 1")],
)
def test_the_number_of_entries(monkeypatch, read, rest):
    monkeypatch.setattr(limits.TABLE_ENTRIES, "most", 3)
    Path("input").write_text("".join(f"{key} {rest}\n" for key in "abcd"))
    assert len(read("head -n 3 input |")) == 3
    with pytest.raises(MaskreconError, match="limit of 3 entries"):
        read("input")


def sparse(start, size):
    with open("input", "wb") as file:
        file.write(start)
        file.truncate(len(start) + size)


@pytest.mark.parametrize(
    ("read", "start", "size", "message"),
    [
        (matrices, b"a \0B" + matrix(b"FM ", 2**21, 128), 2**30 - 1, "truncated"),
        (recordings, b"a " + wav(2**30), 2**30 - 1, "truncated"),
        (read_audio, wav(0), 2**31 + 2, "samples in a recording"),
        (model, b"\0B<DiagGMM> ", 2**30, "damaged"),
    ],
)
def test_a_large_file_is_judged_before_it_is_read(read, start, size, message):
    sparse(start, size)
    with pytest.raises(MaskreconError, match=message), capped():
        read("input")


@pytest.mark.parametrize("source", ["input", "cat input |"])
def test_a_wav_file_that_is_short_of_its_claim_costs_what_it_holds(source):
    Path("input").write_bytes(wav(2 * 10**9) + SAMPLES.tobytes())
    with capped():
        assert read_audio(source).samples.shape == (1, len(SAMPLES))


@pytest.mark.parametrize("filler", ["\t", " ", "1"])
def test_a_long_line_of_yaml_takes_linear_time(filler):
    value = f"1{filler * 200_000}x"
    Path("input").write_text(f"a: '{value}'\t# x\nb: {value.replace(chr(9), '')}\n")
    with capped():
        assert read_yaml("input")["a"] == value


@pytest.mark.parametrize("source", ["input", "cat input |"])
def test_an_hour_passes(source):
    sparse(b"a \0B" + matrix(b"FM ", 360_000, 80), 4 * 360_000 * 80)
    assert matrices(source)[0][1].shape == (360_000, 80)
    sparse(wav(2 * 3600 * 16000), 2 * 3600 * 16000)
    assert read_audio(source).samples.shape == (1, 3600 * 16000)


def test_the_manual_states_every_limit():
    rows = re.findall(r"^\| ([\d,]+) ([^|]+) \|", (ROOT / "docs/formats.md").read_text("utf-8"), re.MULTILINE)
    stated = {(int(most.replace(",", "")), unit) for most, unit in rows}
    assert stated == {
        (each.most, each.unit) for each in vars(limits).values() if isinstance(each, limits.Limit)
    }
