"""Outputs: Kaldi's bytes, whole or not at all, and never over an input."""

import os
import resource
import shutil
import subprocess
from pathlib import Path

import kaldi_native_io as oracle
import numpy as np
import pytest

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.formats.files.protected import protecting
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.formats.files.text import read_token_map
from kaldi_maskrecon.formats.tables import OutputGroup, TableWriter, read_table

from support import MASKRECON, fails, succeeds

COPY = ("enhance", "--method=none")


def same_bytes(name, other="fbank.ark"):
    return Path(name).read_bytes() == Path(other).read_bytes()


@pytest.mark.parametrize("wspecifier", ["ark:new", "b,f,ark:new", "ark:| cat > new", "ark,scp:new,new.scp"])
def test_binary_output_is_kaldis_byte_for_byte(copy, wspecifier):
    assert copy.status("scp:fbank.scp", wspecifier) == 0
    assert same_bytes("new")


@pytest.mark.parametrize("flags", ["ark,scp", "ark,t,scp", "t,ark,scp,f"])
@pytest.mark.parametrize("script", ["new.scp", "| cat > new.scp"])
def test_kaldi_reads_the_script_back_exactly(copy, golden, flags, script):
    assert copy.status("ark:fbank.ark", f"{flags}:ü new.ark,{script}") == 0
    with oracle.RandomAccessFloatMatrixReader("scp:new.scp") as reader:
        for key, matrix in golden.items():
            np.testing.assert_array_equal(reader[key], matrix)


def test_an_scp_output_names_a_file_for_each_key(copy, golden):
    Path("to.scp").write_text("utt2 two.mat\n")
    assert "no file for key utt1" in copy.error("ark:fbank.ark", to="scp:to.scp")
    assert copy.status("ark:fbank.ark", "scp,p:to.scp") == 0
    np.testing.assert_array_equal(oracle.FloatMatrix.read("two.mat").numpy(), golden["utt2"])


@pytest.mark.parametrize(
    ("wspecifier", "message"),
    [
        ("new.ark", "write 'ark:new.ark'"),
        ("ark,scp:new.ark", "ark,scp:ARCHIVE,SCRIPT"),
        ("scp,ark:new.scp,new.ark", "ark,scp:ARCHIVE,SCRIPT"),
        ("scp:new.scp", "ark,scp:ARCHIVE,SCRIPT"),
        ("ark,scp:new,./new", "two outputs"),
        ("ark,scp:new.ark,absent/new.scp", "create its directory"),
        ("ark:~/new.ark", "write the path in full"),
        ("ark:.", "Is a directory"),
        ("ark:gzip -c > new.gz |", "must start with |"),
        ("ark:new.ark:12", "FILE:OFFSET"),
        ("ark:| cat > /dev/null; exit 4", "status 4"),
    ],
)
def test_an_output_that_cannot_be_written(copy, wspecifier, message):
    assert message in copy.error("ark:fbank.ark", to=wspecifier)


def test_a_piped_script_starts_only_once_its_archive_is_whole(copy):
    assert copy.status("ark:fbank.ark", "ark,scp:new.ark,| read line; cp new.ark seen; exit 4") == 1
    assert "status 4" in copy.log
    assert same_bytes("seen")


def test_a_failed_run_leaves_the_older_files(copy):
    assert "status 1" in copy.error("ark:cat fbank.ark; false |", to="ark,scp:mfcc.ark,wav.scp")


@pytest.mark.parametrize(
    ("rspecifier", "wspecifier"),
    [
        ("ark:fbank.ark", "ark:./fbank.ark"),
        ("ark:fbank.ark", "ark:soft"),
        ("ark:fbank.ark", "ark:hard"),
        ("scp:fbank.scp", "ark:fbank.ark"),
        ("scp:fbank.scp", "ark,scp:new.ark,fbank.scp"),
        ("scp:cat fbank.scp |", "ark:fbank.ark"),
        ("ark:cat <fbank.ark |", "ark:fbank.ark"),
        ("ark:cat fbank'.ark'|cat |", "ark:fbank.ark"),
        ("ark:fbank.ark", r"ark:| cat >>fbank\.ark"),
        ("ark:copy-feats scp:fbank.scp ark:- |", "ark:fbank.ark"),
        ("ark:fbank.ark", "ark:| gzip -c >fbank.ark"),
        ("scp:fbank.scp", "ark:| copy-feats --compress=true ark:- ark,scp:fbank.ark,new.scp"),
    ],
)
def test_the_output_may_not_be_the_input_under_any_name(copy, rspecifier, wspecifier):
    os.symlink("fbank.ark", "soft")
    os.link("fbank.ark", "hard")
    assert "would overwrite" in copy.error(rspecifier, to=wspecifier)


@pytest.mark.parametrize(
    "words",
    [
        "enhance --method=none --config=my.conf ark:fbank.ark ark:my.conf",
        "enhance --method=none --config=my.conf --config=my.yaml ark:fbank.ark ark,scp:new.ark,my.yaml",
        "compute-fbank --config=my.conf scp:wav.scp ark:my.conf",
        "compute-fbank scp:wav.scp ark:utt2.wav",
        "fbank-to-mfcc --config=my.conf ark:fbank-energy.ark ark:my.conf",
        "train-prior --config=my.yaml --num-gauss=2 ark:fbank.ark my.yaml",
        "copy-prior --fbank-config=my.conf prior.dubm my.conf",
    ],
)
def test_no_verb_writes_over_its_option_files_or_audio(command, words):
    for name in ("my.conf", "my.yaml"):
        Path(name).write_text("# Defaults\n")
    *options, output = words.split()
    assert "would overwrite" in command.error(*options, to=output)
    with open_output("my.conf"):  # The protection ends with the command.
        pass


def test_a_file_first_read_after_the_output_is_opened_is_protected_too(here):
    Path("utt2spk").write_text("a s\n")
    with pytest.raises(MaskreconError, match="overwrite"), protecting(), open_output("utt2spk"):
        read_token_map("ark:utt2spk")
    assert Path("utt2spk").read_text() == "a s\n"


def test_a_link_to_storage_and_the_permissions_survive(copy):
    os.mkdir("storage")
    os.symlink("storage/real.ark", "out.ark")
    copy("ark:fbank.txt")
    os.chmod("out.ark", 0o640)
    copy("ark:fbank.ark")
    assert Path("out.ark").is_symlink()
    assert os.listdir("storage") == ["real.ark"]
    assert same_bytes("storage/real.ark")
    assert os.stat("out.ark").st_mode & 0o777 == 0o640


def test_a_named_pipe_is_written_in_place(copy):
    os.mkfifo("fifo")
    with subprocess.Popen(["cat", "fifo"], stdout=subprocess.PIPE) as reader:
        assert copy.status("ark:fbank.ark", "ark:fifo") == 0
        assert reader.stdout.read() == Path("fbank.ark").read_bytes()


def test_a_command_that_stops_reading_ends_the_run_quietly(here):
    Path("long.scp").write_text("".join(f"u{index} fbank.ark:5\n" for index in range(100)))
    words = [*MASKRECON, *COPY, "scp:long.scp", "ark:| head -c 2"]
    done = subprocess.run(words, capture_output=True, check=False)
    assert (done.returncode, done.stdout, done.stderr.splitlines()[1:]) == (141, b"u0", [])


def room_for_all_but_one_byte():
    size = os.path.getsize("fbank.ark") - 1
    resource.setrlimit(resource.RLIMIT_FSIZE, (size, size))


def test_a_full_disk_leaves_the_older_file(here):
    shutil.copy("mfcc.ark", "old")
    before = set(os.listdir())
    assert "cannot write old" in fails(
        *COPY, "ark:fbank.ark", "ark:old", preexec_fn=room_for_all_but_one_byte
    )
    assert same_bytes("old", "mfcc.ark")
    assert set(os.listdir()) == before


@pytest.mark.parametrize("unbuffered", ["", "1"])
def test_a_full_disk_behind_stdout_is_an_error(here, monkeypatch, unbuffered):
    monkeypatch.setenv("PYTHONUNBUFFERED", unbuffered)
    with open("new", "wb") as file:
        done = subprocess.run(
            [*MASKRECON, *COPY, "ark:fbank.ark", "ark:-"],
            stdout=file,
            stderr=subprocess.PIPE,
            text=True,
            preexec_fn=room_for_all_but_one_byte,
            check=False,
        )
    assert done.returncode == 1
    _, line = done.stderr.splitlines()
    assert "cannot write standard output" in line


def test_a_full_scratch_disk_is_an_error_even_with_p(here):
    Path("new.scp").write_text("a sed s/RIFF/AIFF/ utt1.wav |\n")
    assert "TMPDIR" in fails("compute-fbank", "scp,p:new.scp", "ark:-", preexec_fn=room_for_all_but_one_byte)


def test_dev_stdout_is_the_stream(here):
    assert succeeds(*COPY, "ark:fbank.ark", "ark:/dev/stdout").stdout == Path("fbank.ark").read_bytes()


@pytest.mark.parametrize("line_break", "\n\r")
def test_an_archives_name_cannot_add_lines_to_its_script(copy, line_break):
    assert "line break" in copy.error("ark:fbank.ark", to=f"ark,scp:a{line_break}key b.ark,new.scp")


@pytest.mark.parametrize("key", ["a\nb", "a\rb", "\ud800", "é" * 2049], ids=["lf", "cr", "surrogate", "long"])
def test_a_key_that_would_not_read_back_is_refused(here, key):
    with pytest.raises(MaskreconError, match="key"), TableWriter("ark:new.ark") as writer:
        writer.write(key, np.ones((1, 1)))


def test_keys_and_file_names_never_reach_a_shell(copy):
    Path("new.scp").write_text("$(touch${IFS}ran);`x` fbank.ark:5\n")
    assert copy.status("scp:new.scp", "ark,scp:$(touch ran).ark,back.scp") == 0
    assert list(copy("scp:back.scp")) == ["$(touch${IFS}ran);`x`"]
    assert not Path("ran").exists()


@pytest.mark.parametrize(
    ("key", "value", "message"),
    [
        ("two words", [[1.0]], "cannot be a key"),
        ("", [[1.0]], "cannot be a key"),
        ("first", [[1.0]], "duplicate key first"),
        ("flat", [1.0], "needs 2 axes"),
        ("big", [[1e300]], "too large"),
    ],
)
@pytest.mark.parametrize("wspecifier", ["ark:new", "ark,t:new"])
def test_the_writer_refuses_what_kaldi_could_not_read(here, wspecifier, key, value, message):
    with TableWriter(wspecifier) as writer:
        writer.write("first", np.ones((1, 1)))
        with pytest.raises(MaskreconError, match=message):
            writer.write(key, np.array(value))
    assert list(dict(read_table("ark:new"))) == ["first"]


def test_writers_in_a_group_fail_together(here):
    def write():
        with OutputGroup([]) as group:
            for writer in (TableWriter("ark:new"), TableWriter("ark:| cat > /dev/null; false")):
                writer.open_in(group)
                writer.write("a", np.ones((1, 1)))

    with pytest.raises(MaskreconError, match="status 1"):
        write()
    assert not Path("new").exists()


def test_a_table_may_replace_itself_under_a_name_that_headerless_audio_has(copy):
    for _ in range(2):
        assert copy.status("ark:fbank.ark", "ark:feats.raw") == 0
    Path("take.raw").write_bytes(Path("utt1.wav").read_bytes()[44:])
    assert "--overwrite" in copy.error("ark:fbank.ark", to="ark:take.raw")
