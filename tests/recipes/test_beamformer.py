"""The stand-in for BeamformIt: alone, and under CHiME-4's and AMI's own scripts."""

import shlex
import shutil

import numpy as np
import pytest
import soundfile
from recipe_support import run, write
from room_support import RATE, best_snr, in_noise

from support import ROOT, succeeds

STAND_IN = ROOT / "recipes" / "steps" / "beamformer" / "BeamformIt"
USUAL = ["-s", "talk", "-c", "channels", "-o", "out"]
SIDE_FILES = ("del", "del2", "weat", "info")


def record(paths, seed=0):
    """Writes a file for each microphone. Gives a check that a result is far cleaner than any of them."""
    mixture, speech = in_noise(3, len(paths), seed)
    for path, row in zip(paths, mixture, strict=True):
        path.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(path, row.round().astype(np.int16), RATE)

    def check(result):
        info = soundfile.info(result)
        assert (info.format.lower(), info.subtype) == (result.suffix[1:], "PCM_16")
        assert (info.samplerate, info.channels, info.frames) == (RATE, 1, mixture.shape[1])
        best = max(best_snr(row, speech) for row in mixture)
        assert best_snr(soundfile.read(result)[0], speech) > best + 4

    return check


def test_a_result_of_beamformit_is_replaced_with_its_side_files(tmp_path):
    check = record([tmp_path / f"in/{at}.wav" for at in range(4)])
    write(tmp_path / "channels", b"talk 0.wav 1.wav 2.wav 3.wav\n")
    for ending in SIDE_FILES:
        write(tmp_path / f"out/talk.{ending}", b"0 -> 3 0.9\n")
    shutil.copy(tmp_path / "in/0.wav", tmp_path / "out/talk.wav")
    run(tmp_path, STAND_IN, *USUAL, "-i", "in")
    check(tmp_path / "out/talk.wav")
    *empty, info = ((tmp_path / f"out/talk.{ending}").read_text() for ending in SIDE_FILES)
    assert empty == [""] * 3
    assert "not by BeamformIt" in info


def test_the_filters_are_linear_unless_the_user_adds_the_gain(tmp_path):
    files = [tmp_path / f"{at}.flac" for at in range(2)]
    record(files)
    write(tmp_path / "channels", b"talk 0.flac 1.flac\n")
    write(tmp_path / "gain.yaml", b"strength: 0.7\n")
    results = []
    for variable, flag in (("", "--strength=0"), ("--config=gain.yaml", "--strength=0.7")):
        run(tmp_path, STAND_IN, *USUAL, MASKRECON_BEAMFORM_OPTS=variable)
        succeeds("beamform", flag, *files, tmp_path / "direct.flac")
        results.append((tmp_path / "out/talk.flac").read_bytes())
        assert results[-1] == (tmp_path / "direct.flac").read_bytes()
    assert results[0] != results[1]


def test_a_line_of_channels_is_data(tmp_path):
    names = ["$(touch${IFS}ran).wav", "touch${IFS}ran;|", "--help", "scp:*.wav"]
    check = record([tmp_path / f"{at}.wav" for at in range(4)])
    for at, name in enumerate(names):
        (tmp_path / f"{at}.wav").rename(tmp_path / name)
    write(tmp_path / "channels", f"a/`id`\\n {' '.join(names)}\n".encode())
    run(tmp_path, STAND_IN, "-s", "a/`id`\\n", "-c", "channels", "-o", "ark:my out")
    check(tmp_path / "ark:my out/a/`id`\\n.wav")
    assert not (tmp_path / "ran").exists()


@pytest.fixture
def call(tmp_path):
    """Runs the stand-in before a maskrecon that only prints its arguments, and all its input."""
    write(tmp_path / "bin/maskrecon", b'#!/bin/sh\nshift 3; echo "$@"; cat\n')
    (tmp_path / "bin/maskrecon").chmod(0o755)
    for name in ("a.wav", "b.wav", "c.sph", "in/a.wav", "in/b.wav"):
        write(tmp_path / name, b"audio")
    lines = "\ufefftalk a.wav\tb.wav \r\ntalk2 b.wav\n\n1 a.wav\n01 b.wav\n"
    lines += "lost a.wav z.wav\nsphere c.sph\nb b.wav"
    write(tmp_path / "channels", lines.encode())

    def called(line, config="", fails=False, **variables):
        write(tmp_path / "cfg", config.encode())
        line = f'echo next name | PATH="$PWD/bin:$PATH" {shlex.quote(str(STAND_IN))} {line}'
        return run(tmp_path, "bash", "-c", line, fails=fails, **variables).strip()

    return called


@pytest.mark.parametrize(
    ("line", "config"),
    [
        ("-s talk -c channels -i in -o out -r 250 -w 500", ""),
        ("-s=talk -c=channels -i=in -o=out", ""),
        ("--show_id=x --show_id talk --channels_file=channels --source_dir in -result_dir out", ""),
        ("-C cfg", "# all here\r\nshow_id = talk # note\r\nc=channels\n\n source_dir in\no = out\no = later"),
        (
            "--config_file=cfg -s talk -c channels -i in -o out --do_indiv_channels 0",
            "s = x\ndo_indiv_channels = 1",
        ),
        (
            "-s talk -c channels -i in -o out -C cfg",
            "reference_channel = 1\nuem_file = x\ndo_use_uem_file = 0",
        ),
    ],
)
def test_every_way_to_give_an_option(call, line, config):
    assert call(line, config) == "./in/a.wav ./in/b.wav ./out/talk.wav"


def test_names_match_whole_and_paths_may_be_absolute(call, tmp_path):
    assert call("-s 01 -c channels -o out") == "./b.wav ./out/01.wav"
    assert call("-s sphere -c channels -o out --output_format 2") == "./c.sph ./out/sphere.wav"
    write(tmp_path / "channels", f"dt/talk {tmp_path}/a.wav\n".encode())
    assert call(f"-s dt/talk -c channels -o {tmp_path}/out") == f"{tmp_path}/a.wav {tmp_path}/out/dt/talk.wav"


def test_the_reference_and_the_users_options_are_passed_on(call):
    config = "do_compute_reference = 0\nreference_channel = 1\n"
    words = call("-s talk -c channels -o out -C cfg", config, MASKRECON_BEAMFORM_OPTS=" --method=mmsr\n*.wav")
    assert words == "--reference=1 --method=mmsr *.wav ./a.wav ./b.wav ./out/talk.wav"


@pytest.mark.parametrize(
    ("line", "config", "message"),
    [
        ("", "uem_file = parts.uem", "uem_file is not supported"),
        ("", "do_write_sph_files = 0", "asks for delays alone"),
        ("", "do_indiv_channels = 1", "do_indiv_channels asks for an output"),
        ("", "PATH = /", "cfg: BeamformIt has no option 'PATH'"),
        ("--do_output_residual=1", "", "do_output_residual asks for an output"),
        ("--output_format 1", "", "output_format=1 is not supported"),
        ("--output_format 'a[$(id)]'", "", "must be a whole number"),
        ("--strength=1", "", "go in MASKRECON_BEAMFORM_OPTS"),
        ("-s sphere", "", "--output_format 2 gives WAV"),
        ("-s tal", "", "lists no files for tal"),
        ("-s lost", "", "no such file: ./z.wav"),
        ("-s b -o .", "", "is one of the microphones"),
        ("-c none", "", "cannot read the channels file"),
        ("-C none", "", "cannot read the config file"),
        ("-o ''", "", "--result_dir is not set"),
        ("-i", "", "-i needs a value"),
        ("stray", "", "is no option"),
    ],
)
def test_what_cannot_be_done_is_an_error(call, tmp_path, line, config, message):
    assert message in call(f"-s talk -c channels -o out -C cfg {line}", config, fails=True)
    assert not (tmp_path / "out").exists()
    assert (tmp_path / "b.wav").read_bytes() == b"audio"


@pytest.mark.parametrize("files", [b"missing.wav", b"channels"])
def test_a_failure_leaves_no_earlier_result_to_be_taken_for_its_own(tmp_path, files):
    write(tmp_path / "channels", b"talk " + files)
    write(tmp_path / "out/talk.wav", b"earlier")
    run(tmp_path, STAND_IN, *USUAL, "--output_format=2", fails=True)
    assert {path.name: path.read_bytes() for path in (tmp_path / "out").iterdir()} == {
        "talk.wav.old": b"earlier"
    }


def kaldis_recipe(tmp_path, kaldi_root, name):
    """A copy with the stand-in installed as its --help says, in which wget and svn are proved to be mocks."""
    root, (corpus, _) = tmp_path / "kaldi", name.split("/")
    shutil.copytree(kaldi_root / "egs" / corpus, root / "egs" / corpus, symlinks=True)
    mocks = [root / "tools/openfst/bin" / program for program in ("svn", "wget")]
    for mock in mocks:
        write(mock, b"#!/bin/sh\nexit 1\n")
        mock.chmod(0o755)
    for shared in ("egs/wsj", "tools/config"):
        (root / shared).symlink_to(kaldi_root / shared)
    recipe = root / "egs" / name
    succeeds("install-steps", recipe)
    (line,) = (each for each in run(recipe, STAND_IN, "--help").splitlines() if "export" in each)
    with open(recipe / "path.sh", "a") as file:
        file.write(f"\n{line}\n")
    found = run(recipe, "bash", "-c", ". ./path.sh; realpath $(command -v svn wget BeamformIt)")
    expected = [*mocks, recipe / "local/beamformer/BeamformIt"]
    assert found.split() == [str(path.resolve()) for path in expected]
    return recipe


@pytest.mark.parametrize(("track", "microphones"), [("6ch", (1, 3, 4, 5, 6)), ("2ch", (3, 6))])
def test_chime4s_own_scripts(tmp_path, kaldi_root, track, microphones):
    recipe = kaldis_recipe(tmp_path, kaldi_root, f"chime4/s5_{track}")
    parts = [f"{part}05_bus_{kind}" for part in ("tr", "dt", "et") for kind in ("real", "simu")]
    for part in parts:
        (recipe / "corpus" / part).mkdir(parents=True)
    checks = {
        name: record([recipe / f"corpus/{name}.CH{at}.wav" for at in microphones], seed)
        for seed, name in enumerate([f"{parts[2]}/F01_050C0101_BUS", f"{parts[5]}/M05_440C0201_BUS"])
    }
    run(recipe, f"local/run_beamform_{track}_track.sh", "--nj", "1", "corpus", "enhan")
    assert len(list(recipe.glob("enhan/*/*.wav"))) == len(checks)
    for name, check in checks.items():
        check(recipe / f"enhan/{name}.wav")


@pytest.mark.parametrize(("version", "microphones"), [("s5", (1, 5)), ("s5b", range(1, 9))])
def test_amis_own_scripts(tmp_path, kaldi_root, version, microphones):
    recipe, checks = kaldis_recipe(tmp_path, kaldi_root, f"ami/{version}"), {}
    write(recipe / "local/split_train.orig", b"IS1003b\n")  # The script leaves this meeting out.
    for seed, (part, meeting) in enumerate({"dev": "ES2011a", "eval": "ES2004a"}.items()):
        write(recipe / f"local/split_{part}.orig", f"{meeting}\n".encode())
        files = [recipe / f"corpus/{meeting}/audio/{meeting}.Array1-0{at}.wav" for at in microphones]
        checks[meeting] = record(files, seed)
    run(recipe, "local/ami_beamform.sh", "--nj", "1", len(microphones), "corpus", "beamformed")
    for meeting, check in checks.items():
        folder, stem = recipe / "beamformed" / meeting, f"{meeting}_MDM{len(microphones)}"
        assert {path.name for path in folder.iterdir()} == {f"{stem}.{end}" for end in ("wav", *SIDE_FILES)}
        check(folder / f"{stem}.wav")
