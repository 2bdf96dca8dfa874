"""Experiments in a made-up room, on a recogniser that hears nothing."""

import csv
from pathlib import Path

import numpy as np
import pytest
import soundfile

import kaldi_maskrecon
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation import plots
from kaldi_maskrecon.evaluation.experiment import probes, runner
from kaldi_maskrecon.evaluation.experiment.bench import Bench
from kaldi_maskrecon.evaluation.experiment.config import parse_experiment
from kaldi_maskrecon.evaluation.experiment.systems import AudioSystem, FeatureSystem
from kaldi_maskrecon.evaluation.rivals import Rival
from kaldi_maskrecon.evaluation.rooms import measured
from kaldi_maskrecon.evaluation.rooms.scene import Room
from kaldi_maskrecon.pipeline.array import Beamformer
from kaldi_maskrecon.pipeline.features import heard
from kaldi_maskrecon.pipeline.room import Dereverberation
from kaldi_maskrecon.recognisers.interface import FrontEnd

RATE, COUNT = 16000, 6
DEAF = {"type": "command", "command": "cut -d' ' -f1"}
IN_ROOM = {
    "noises": ["pink", "babble"],
    "snrs": [20, 10, 5],
    "deal": True,
    "variants": {"a": {"room": "office"}},
}
DEFAULT, GAIN = {"preset": "default"}, {"preset": "default", "dereverberate": False}


@pytest.fixture
def bench(tmp_path, monkeypatch):
    """On six segments, a second each, of ten reverberant seconds."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(plots, "save", lambda *_: None)
    responses = np.random.default_rng(0).standard_normal((5, 4, 2000)) * np.geomspace(1, 1e-3, 2000)
    monkeypatch.setattr(measured, "load", lambda name, rate: Room.of(responses))
    soundfile.write("all.wav", probes.reverberant(RATE)[0] / 32768, RATE)
    Path("wav.scp").write_text("all all.wav\n")
    Path("segments").write_text("".join(f"u{at} all {at} {at + 1}\n" for at in range(COUNT)))
    Path("text").write_text("".join(f"u{at} word\n" for at in range(COUNT)))

    def make(systems, **changes):
        document = {
            "data": ".",
            "noise_corpus": "",
            "recognisers": {"r": DEAF},
            "systems": systems,
            **changes,
        }
        return Bench(parse_experiment("test", document), tmp_path / "out", tmp_path / "cache")

    return make


def output(made, name):
    return made.systems["r", name](made.mixtures, made.mixtures.conditions[0]).values


def on_features(made, name):
    return FeatureSystem(made.experiment.systems[name], made.context, FrontEnd(made.experiment.fbank))


def test_systems_take_the_first_microphone_or_beamform_as_many_as_they_name(bench):
    beamform = {**DEFAULT, "beamform": True}
    systems = {
        "none": {"preset": "none"},
        "one": DEFAULT,
        "two": {**beamform, "microphones": 2},
        "all": beamform,
    }
    made = bench(systems, utterances=2, **IN_ROOM)
    samples = made.mixtures.takes(made.mixtures.conditions[0])[1].samples
    expected = {
        "none": samples[0],
        "one": kaldi_maskrecon.enhance_wav(samples[0], RATE),
        "two": kaldi_maskrecon.beamform(samples[:2], RATE),
        "all": kaldi_maskrecon.beamform(samples, RATE),
    }
    assert len(samples) == 4
    for name, values in expected.items():
        np.testing.assert_allclose(output(made, name)[1], values, atol=0.01)


def test_beamforming_one_microphone_is_refused(bench):
    with pytest.raises(MaskreconError, match="beamform needs several microphones"):
        output(bench({"a": {**DEFAULT, "beamform": True}}), "a")


def test_a_rival_runs_once_for_itself_and_for_the_system_after_it(bench, monkeypatch):
    shapes = []
    monkeypatch.setattr("importlib.metadata.version", lambda package: "0")
    monkeypatch.setattr(
        Rival, "__call__", lambda self, samples, rate: shapes.append(len(samples)) or (samples[-1], 1)
    )
    rival = {"rival": "nara-wpe", "microphones": 3}
    made = bench(
        {"a": rival, "b": {**GAIN, "after": rival}, "c": {"rival": "nara-wpe"}}, utterances=2, **IN_ROOM
    )
    third = made.mixtures.takes(made.mixtures.conditions[0])[0].samples[2]
    found = {name: output(made, name)[0] for name in "bac"}
    assert shapes == [3, 3, 4, 4]
    np.testing.assert_array_equal(found["a"], third)
    np.testing.assert_allclose(found["b"], kaldi_maskrecon.enhance_wav(third, RATE, **GAIN), atol=0.01)


def test_turns_share_a_noise_are_enhanced_together_and_come_back_in_order(bench):
    made = bench({"a": DEFAULT}, **{**IN_ROOM, "variants": {"a": {"room": "office", "turns": 2}}})
    (condition,) = made.mixtures.conditions
    takes = made.mixtures.takes(condition)
    assert [list(each.utterances) for each in takes] == [[0, 3], [1, 4], [2, 5]]
    assert condition.snrs == (20, 10, 5) * 2
    assert condition.noises[:3] == condition.noises[3:]
    whole = kaldi_maskrecon.enhance_wav(takes[1].samples[0], RATE)
    np.testing.assert_allclose(np.concatenate(output(made, "a")[1::3]), whole, atol=0.01)


def test_a_mixture_in_a_room_is_its_clean_condition_and_its_noise(bench):
    mixtures = bench({"a": GAIN}, **{**IN_ROOM, "snrs": ["clean", 10]}).mixtures
    clean, noisy = (
        mixtures.audio(each)[2] - mixtures.audio(each, "noise")[2] for each in mixtures.conditions
    )
    np.testing.assert_allclose(noisy, clean, atol=0.01)


def test_on_features_the_network_is_shown_the_finer_bands_of_the_audio(bench):
    made = bench({"a": GAIN, "b": GAIN | {"finer_bands": False}})
    systems, condition = [on_features(made, name) for name in "ab"], made.mixtures.conditions[0]
    finer, plain = (each(made.mixtures, condition).values[4] for each in systems)
    np.testing.assert_allclose(finer, systems[0].of_clean(made.mixtures.audio(condition)[4]), atol=1e-3)
    assert np.abs(finer - plain).mean() > 0.01
    assert systems[0].key != systems[1].key


def test_segments_are_cut_from_the_dereverberated_recording(bench):
    made = bench({"a": DEFAULT | {"finer_bands": False}})
    system, recording = on_features(made, "a"), soundfile.read("all.wav", dtype="int16")[0].astype(np.float32)
    segment = heard(system.enhancer.plan, recording, RATE)[4 * RATE : 5 * RATE]
    assert np.std(segment - recording[4 * RATE : 5 * RATE]) > 0.03 * recording.std()
    np.testing.assert_allclose(
        output(made, "a")[4], kaldi_maskrecon.enhance_wav(segment, RATE, **GAIN), atol=0.01
    )
    expected = kaldi_maskrecon.enhance(FrontEnd(made.experiment.fbank)(segment, RATE)).features
    np.testing.assert_allclose(
        system(made.mixtures, made.mixtures.conditions[0]).values[4], expected, atol=1e-3
    )


def test_results_follow_the_recording_around_the_segments(bench):
    def key():
        mixtures = bench({"a": GAIN}).mixtures
        return mixtures.key(mixtures.conditions[0])

    before = key()
    assert key() == before
    soundfile.write("all.wav", soundfile.read("all.wav", dtype="int16")[0][: COUNT * RATE], RATE)
    assert key() != before


@pytest.mark.parametrize(("stage", "changed"), [(Dereverberation, ["one", "all"]), (Beamformer, ["all"])])
def test_results_follow_a_change_in_the_filters(bench, monkeypatch, stage, changed):
    made = bench({"gain": GAIN, "one": DEFAULT, "all": {**DEFAULT, "beamform": True}})

    def keys():
        audio = {name: AudioSystem(each, made.context).key for name, each in made.experiment.systems.items()}
        return audio, {name: on_features(made, name).key for name in ("gain", "one")}

    before = keys()
    monkeypatch.setattr(stage, "__call__", lambda self, samples, block: samples[0, block])
    for old, new in zip(before, keys(), strict=True):
        assert [name for name in old if old[name] != new[name]] == [name for name in changed if name in old]


@pytest.mark.parametrize("recognisers", ["r", "rs"])
def test_every_table_says_how_real_its_audio_is(bench, recognisers):
    variants = {"a": {}, "b": {"room": "office"}, "c": {"rt60": 0.3}}
    changes = {**IN_ROOM, "variants": variants, "snrs": ["clean", 10], "utterances": 2}
    runner.run(bench({"none": {"preset": "none"}}, recognisers=dict.fromkeys(recognisers, DEAF), **changes))
    origins = {"a": "recorded", "b": "convolved", "c": "simulated"}
    records = csv.DictReader(Path("out/results.csv").read_text().splitlines())
    assert {(row["variant"], row["audio"]) for row in records} == set(origins.items())
    parts = Path("out/results.md").read_text().split("\n\n")
    tables = [parts[at - 1] + part for at, part in enumerate(parts) if part.startswith("|")]
    assert len(tables) > 10
    assert all(any(f"({origin}" in table for origin in origins.values()) for table in tables)
    assert any("b (convolved, noise added)" in table for table in tables)
