"""What the benchmark measures: one figure for each row."""

from __future__ import annotations

import filecmp
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from statistics import median
from typing import NamedTuple

from benchmarks import folders, measure
from benchmarks.measure import FRAME_RATE, MASKRECON, Checkout, Yardstick
from benchmarks.prior_training import compare_training
from benchmarks.service_rows import CROWD, SECONDS, Service
from benchmarks.workload import Workload
from kaldi_maskrecon import native
from kaldi_maskrecon.methods import table as methods
from kaldi_maskrecon.methods.presets import load_preset, preset_names

_SHIPPED = ("default", "adaptive", "unet")
_ONLINE = ("--online=true",)
_WHOLE_GTCRN = "whole-file gtcrn"
_ROOM_SECONDS, _START_SECONDS, _NARA_SECONDS, _MEETING_SECONDS = 300, 3, 10, 3600


@dataclass(frozen=True)
class Bench:
    work: Workload
    checkout: Checkout
    repeats: int

    def enhance(self, preset: str, table: str, *options: str) -> list[object]:
        """A preset for which no model is shipped gets a prior of AN4."""
        chosen = [f"--preset={preset}"]
        if preset not in _SHIPPED and (needed := methods.prior_type(load_preset(preset))):
            chosen.append(f"--prior={self.work.prior(needed)}")
        return [*MASKRECON, "enhance", *chosen, *options, table, f"ark:{self.work.folder}/out.ark"]

    def yardstick(self, against: str) -> Yardstick:
        if against == _WHOLE_GTCRN:
            return measure.whole_file_gtcrn(self.work.audio[::20])
        return (
            measure.rival(against, self.work.audio)
            if against
            else measure.native_fbank(self.work.audio[::20])
        )

    def ratio(self, words: Sequence[object], frames: int, against: str) -> str:
        yardstick = self.yardstick(against)
        runs = [self.checkout.beside(yardstick, words) for _ in range(self.repeats)]
        ratios = [seconds / frames / theirs for seconds, theirs in runs]
        middle, time = median(ratios), 1e6 * median(seconds for seconds, _ in runs) / frames
        spread = f", runs within {(max(ratios) - min(ratios)) / middle:.0%}" if len(runs) > 1 else ""
        figure = f"1/{1 / middle:.1f} of its CPU" if against else f"{middle:.2f} times fbank"
        return f"{figure} ({time:.1f} µs a frame{spread})"


def features(bench: Bench, preset: str, minutes: int, options: Sequence[str] = (), against: str = "") -> str:
    tables = bench.work.utterances(minutes)
    sides = [] if preset in _SHIPPED else [f"--wav={tables.audio}", f"--clean-feats={tables.clean}"]
    return bench.ratio(bench.enhance(preset, tables.noisy, *options, *sides), tables.frames, against)


def stream(bench: Bench) -> str:
    tables = bench.work.utterances(20)
    return bench.ratio([sys.executable, "-m", "benchmarks.live", tables.noisy], tables.frames, "")


def audio_stream(bench: Bench) -> str:
    tables = bench.work.utterances(5)
    words = [sys.executable, "-m", "benchmarks.live", tables.audio, "audio"]
    return bench.ratio(words, tables.frames, "gtcrn")


def audio(bench: Bench, minutes: int, options: Sequence[str] = (), against: str = "") -> str:
    tables = bench.work.utterances(minutes)
    words = [*MASKRECON, "enhance-wav", *options, tables.audio, f"ark:{bench.work.folder}/out.ark"]
    return bench.ratio(words, tables.frames, against)


def _in_yardsticks(bench: Bench, yardstick: Yardstick, words: Sequence[object]) -> float:
    seconds, theirs = bench.checkout.beside(yardstick, words)
    return seconds / (_ROOM_SECONDS * FRAME_RATE) / theirs


def _added_by_wpe(bench: Bench, yardstick: Yardstick, dry: bool = False, live: bool = False) -> float:
    """With no method behind it, so that the difference is not lost in the network's time."""
    work = bench.work
    recording = work.one_recording(_ROOM_SECONDS) if dry else work.microphones(1, _ROOM_SECONDS)[0]
    commands: list[list[object]]
    if live:
        (listing := work.folder / "room.scp").write_text(f"room {recording}\n")
        commands = [
            [sys.executable, "-m", "benchmarks.live", f"scp:{listing}", kind] for kind in ("wpe", "no-wpe")
        ]
    else:
        start, files = [*MASKRECON, "enhance-wav", "--method=none"], [recording, work.folder / "out.wav"]
        commands = [[*start, f"--dereverberate={value}", *files] for value in ("true", "false")]
    pairs = [[_in_yardsticks(bench, yardstick, words) for words in commands] for _ in range(bench.repeats)]
    return median(both - rest for both, rest in pairs)


def wpe(bench: Bench, dry: bool = False, live: bool = False) -> str:
    return f"{_added_by_wpe(bench, bench.yardstick(''), dry, live):.2f} times fbank"


def wpe_against_nara(bench: Bench) -> str:
    return f"{_added_by_wpe(bench, measure.nara_wpe(bench.work.in_room(0, _NARA_SECONDS))):.3f} of its CPU"


def _beamform(bench: Bench, files: Sequence[Path]) -> list[object]:
    return [*MASKRECON, "beamform", *files, bench.work.folder / "out.wav"]


def beamform(bench: Bench) -> str:
    words = _beamform(bench, bench.work.microphones(4, _ROOM_SECONDS))
    return bench.ratio(words, _ROOM_SECONDS * FRAME_RATE, "")


def beamform_against_beamformit(bench: Bench) -> str:
    """Each command's cost on a short recording is taken off, since BeamformIt needs two seconds to start."""
    work, yardstick = bench.work, bench.yardstick("")
    short, long = (
        work.microphones(4, seconds) for seconds in (_START_SECONDS, _START_SECONDS + _ROOM_SECONDS)
    )
    measure.beamformit(short, work.folder)  # Skip before the work.

    def after_start(command: Callable[[Sequence[Path]], list[object]]) -> float:
        whole, start = (_in_yardsticks(bench, yardstick, command(files)) for files in (long, short))
        return whole - start

    commands = partial(_beamform, bench), partial(measure.beamformit, folder=work.folder)
    pairs = [[after_start(command) for command in commands] for _ in range(bench.repeats)]
    share, rival = median(ours / theirs for ours, theirs in pairs), median(theirs for _, theirs in pairs)
    return f"{share:.2f} of its CPU (it takes {rival:.1f} times fbank)"


def start_up(bench: Bench, preset: str) -> str:
    commands = (bench.enhance(preset, bench.work.one_utterance(1)), [sys.executable, "-c", "import numpy"])
    pairs = [[bench.checkout.cost(words).wall for words in commands] for _ in range(3 * bench.repeats)]
    ratio = median(ours / numpy for ours, numpy in pairs)
    return f"{ratio:.2f} times importing NumPy ({median(ours for ours, _ in pairs):.2f} s)"


def threads(bench: Bench, preset: str) -> str:
    table, out = bench.work.utterances(60).noisy, bench.work.folder / "out.ark"
    gains, same = [], True
    for _ in range(bench.repeats):
        one = bench.checkout.cost(bench.enhance(preset, table)).wall
        first = out.replace(out.with_name("one-thread.ark"))
        gains.append(one / bench.checkout.cost(bench.enhance(preset, table, "--num-threads=2")).wall)
        same &= filecmp.cmp(first, out, shallow=False)
    return f"{median(gains):.2f} times as fast, {'same' if same else 'OTHER'} bytes"


def against_numpy(bench: Bench) -> str:
    def seconds(kernel: str, length: int) -> float:
        """For a second of features, after start-up."""
        commands = (bench.enhance("mmsr-interp", bench.work.one_utterance(each)) for each in (length + 1, 1))
        long, short = (bench.checkout.cost(words, **{native.VARIABLE: kernel}).cpu for words in commands)
        return (long - short) / length

    gains = (seconds(native.NUMPY, 30) / seconds("", 1800) for _ in range(bench.repeats))
    return f"{median(gains):.0f} times as fast"


def _peaks(bench: Bench, whole: Sequence[object], tenth: Sequence[object]) -> str:
    large, small = (bench.checkout.cost(words).megabytes for words in (whole, tenth))
    return f"{large:.0f} MB ({small:.0f} MB for a tenth of it)"


def memory_of_features(bench: Bench, preset: str) -> str:
    return _peaks(bench, *(bench.enhance(preset, bench.work.one_utterance(each)) for each in (3600, 360)))


def memory_of_audio(bench: Bench) -> str:
    work = bench.work
    recordings = (work.one_recording(seconds) for seconds in (3600, 360))
    return _peaks(bench, *([*MASKRECON, "enhance-wav", each, work.folder / "out.wav"] for each in recordings))


def memory_of_array(bench: Bench) -> str:
    meetings = (bench.work.microphones(8, seconds) for seconds in (_MEETING_SECONDS, _MEETING_SECONDS // 10))
    return _peaks(bench, *(_beamform(bench, files) for files in meetings))


def memory_of_table(bench: Bench) -> str:
    tables = (bench.work.utterances(minutes).noisy for minutes in (600, 60))
    return _peaks(bench, *(bench.enhance("mmsr-interp", table) for table in tables))


class Row(NamedTuple):
    group: str
    what: str
    figure: Callable[[Bench], str]


def _of_features(group: str, preset: str, minutes: int, online: bool = False) -> Row:
    what = f"`enhance{' --online' * online}`, {minutes} minutes"
    return Row(group, what, partial(features, preset=preset, minutes=minutes, options=_ONLINE * online))


def _of_streams(name: str, audio: bool) -> dict[str, Row]:
    def row(what: str, figure: Callable[[Service], str]) -> Row:
        return Row(
            "service",
            what.format("`WavStream`" if audio else "`Stream`"),
            lambda bench: figure(Service(bench.work, bench.checkout, bench.repeats, audio)),
        )

    return {
        f"{name}-20ms": row(f"{{}} in chunks of 20 ms against 100 ms, {SECONDS} seconds", Service.sizes),
        f"{name}-crowd": row(f"{CROWD} of {{}} in turn, in chunks of 20 ms", Service.crowd),
        f"{name}-threads": row("two of {} on two threads, in chunks of 20 and of 100 ms", Service.threads),
    }


def all_rows() -> dict[str, Row]:
    """By name, in the order of the page."""
    rows = {
        "default": _of_features("headline", "default", 60),
        "default-stream": Row("headline", "`Stream` in chunks of 100 ms, 20 minutes", stream),
        "mmsr-interp": _of_features("headline", "mmsr-interp", 60),
        "mmsr-em": _of_features("headline", "mmsr-em", 60),
        "adaptive": _of_features("headline", "adaptive", 60),
        "adaptive-online": _of_features("headline", "adaptive", 20, online=True),
        "start-up": Row("headline", "`enhance`, one second", partial(start_up, preset="default")),
        "wav": Row("audio", "`enhance-wav`, 20 minutes", partial(audio, minutes=20)),
        "wav-gtcrn-offline": Row(
            "audio",
            "`enhance-wav` against GTCRN on whole files, 20 minutes",
            partial(audio, minutes=20, against=_WHOLE_GTCRN),
        ),
        "wav-gtcrn-live": Row(
            "audio",
            "`WavStream` against GTCRN's streaming model, both in chunks of 16 ms, 5 minutes",
            audio_stream,
        ),
        "wav-none": Row(
            "audio",
            "`enhance-wav --method=none`: analysis and resynthesis alone, 20 minutes",
            partial(audio, minutes=20, options=["--method=none"]),
        ),
        **_of_streams("wav-stream", audio=True),
        **_of_streams("stream", audio=False),
        "wpe": Row("rooms", "what WPE adds to `enhance-wav`, 5 reverberant minutes", wpe),
        "wpe-dry": Row("rooms", "what WPE adds to `enhance-wav`, 5 dry minutes", partial(wpe, dry=True)),
        "wpe-live": Row(
            "rooms",
            "what WPE adds to `WavStream` in chunks of 100 ms, 5 reverberant minutes",
            partial(wpe, live=True),
        ),
        "wpe-nara": Row("rooms", "what WPE adds, against nara_wpe on 10 seconds", wpe_against_nara),
        "beamform": Row(
            "rooms", "`beamform`, four microphones for 5 minutes, against fbank on one", beamform
        ),
        "beamform-beamformit": Row(
            "rooms",
            "`beamform` against BeamformIt after start-up, four microphones for 5 minutes",
            beamform_against_beamformit,
        ),
        "memory-beamform": Row("memory", "`beamform`, eight microphones for an hour", memory_of_array),
        "memory-wav": Row("memory", "`enhance-wav`, one recording of an hour", memory_of_audio),
    }
    for preset in ("default", "adaptive"):
        what = "`enhance`, one utterance of an hour"
        rows[f"memory-{preset}"] = Row("memory", what, partial(memory_of_features, preset=preset))
    rows |= {name: Row("folders", *row) for name, row in folders.ROWS.items()}
    rows["memory-table"] = Row("other", "`mmsr-interp`, ten hours of utterances", memory_of_table)
    for preset in ("default", "mmsr-em", "adaptive"):
        rows[f"threads-{preset}"] = Row("threads", "two threads, 60 minutes", partial(threads, preset=preset))
    for preset in ("mmsr-em", "adaptive"):
        rows[f"start-up-{preset}"] = Row("other", "`enhance`, one second", partial(start_up, preset=preset))
    rows["default-deepfilternet"] = Row(
        "other",
        "`enhance` against DeepFilterNet3, 20 minutes",
        partial(features, preset="default", minutes=20, against="deepfilternet"),
    )
    rows["numpy"] = Row("other", "`mmsr-interp`, the C kernel against the NumPy reference", against_numpy)
    rows["train-prior"] = Row(
        "other",
        "an iteration against scikit-learn's",
        lambda bench: compare_training(bench.work, bench.checkout),
    )
    others = [preset for preset in preset_names() if preset not in (*rows, "learned")]  # that is the default
    return rows | {preset: _of_features("presets", preset, 20) for preset in others}
