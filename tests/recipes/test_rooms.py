"""The steps' --dereverberate."""

import numpy as np
import pytest
import soundfile
from recipe_support import table, write, write_table
from room_support import RATE, in_room

DEREVERBERATED = "maskrecon enhance-wav --method=none --dereverberate=true scp:room/wav.scp ark:- |"


def add_room(recipe):
    soundfile.write(recipe.folder / "room.wav", in_room(8)[0][0].round().astype(np.int16), RATE)
    write_table(recipe.folder / "room/wav.scp", {"a": "room.wav"})
    recipe.speakers("room", ["a"])
    write(recipe.folder / "conf/fbank.conf", b"--dither=0\n")


def by_step(recipe, options):
    recipe.step(f"--feature-type fbank --enhance-opts --finer-bands=false {options}", "room")
    return recipe.features()


def by_pipe(recipe, audio, options=""):
    fbank = f"maskrecon compute-fbank --config=conf/fbank.conf {options} ark:- ark:-"
    return recipe.read(
        f"ark:{audio} {fbank} | maskrecon enhance --fbank-config=conf/fbank.conf ark:- ark:- |"
    )


def distance(one, other):
    assert one.shape == other.shape
    return np.abs(one - other).mean()


def test_features_are_those_of_dereverberated_audio_unless_that_is_turned_off(recipe):
    add_room(recipe)
    recorded = by_pipe(recipe, "wav-copy scp:room/wav.scp ark:- |")["a"]
    np.testing.assert_array_equal(by_step(recipe, "--dereverberate false")["a"], recorded)
    default = by_step(recipe, "")["a"]
    assert distance(default, by_pipe(recipe, DEREVERBERATED)["a"]) < 0.01  # The audio is rounded to 16 bits.
    assert distance(default, recorded) > 0.1


def test_a_short_segment_is_dereverberated_by_what_is_around_it_in_any_job(recipe):
    add_room(recipe)
    segments = {f"a-{start}": f"a {start} {start + 1}" for start in (1, 3, 6)}
    write_table(recipe.folder / "room/segments", segments)
    recipe.speakers("room", segments)
    one, three = by_step(recipe, ""), by_step(recipe, "--nj 3")
    around = by_pipe(recipe, DEREVERBERATED, "--segments=room/segments")
    cut = "extract-segments scp:room/wav.scp room/segments ark:-"
    alone = by_pipe(recipe, f"{cut} | {DEREVERBERATED.replace('scp:room/wav.scp', 'ark:-')}")
    for key in segments:
        np.testing.assert_array_equal(one[key], three[key])
        assert distance(one[key], around[key]) < 0.01
        assert distance(one[key], alone[key]) > 0.1


def test_a_stand_in_takes_pitch_from_the_dereverberated_audio(recipe):
    add_room(recipe)
    write(recipe.folder / "conf/pitch.conf", b"--sample-frequency=16000\n")
    write(recipe.folder / "conf/process.conf", b"--delta-pitch-noise-stddev=0\n")
    options = "--nj 1 --compress false --method none --pitch-postprocess-config conf/process.conf"
    recipe.shell(f"local/make_fbank_pitch_maskrecon.sh {options} --dereverberate true room")
    pitch = "compute-kaldi-pitch-feats ark:- ark:- | process-kaldi-pitch-feats --config=conf/process.conf"
    dry, recorded = (
        recipe.read(f"ark:{audio} {pitch} ark:- ark:- |")["a"]
        for audio in (DEREVERBERATED, "wav-copy scp:room/wav.scp ark:- |")
    )
    columns = recipe.features("room")["a"][:, -3:]
    assert distance(columns, dry) < distance(columns, recorded) / 20


def test_the_step_for_audio_takes_the_option_too(recipe_without_programs):
    recipe = recipe_without_programs
    add_room(recipe)
    recorded, changes = soundfile.read(recipe.folder / "room.wav")[0], []
    for option in ("", "--dereverberate true"):
        recipe.shell(f"local/make_wav_maskrecon.sh --nj 1 --method none {option} room out")
        enhanced = soundfile.read(table(recipe.folder / "out/wav.scp")["a"])[0]
        changes.append(np.std(enhanced - recorded) / np.std(recorded))
    assert changes[0] < 0.001
    assert changes[1] > 0.1


@pytest.mark.parametrize("line", ["make_mfcc_maskrecon.sh {} noisy", "make_wav_maskrecon.sh {} noisy out"])
def test_a_value_that_is_neither_is_refused(recipe_without_programs, line):
    printed = recipe_without_programs.shell("local/" + line.format("--dereverberate maybe"), fails=True)
    assert "--dereverberate must be true or false" in printed
