"""What enhance-wav and beamform share: files, folders or tables of recordings, sent through a chain."""

from __future__ import annotations

import os
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, closing
from typing import Any

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Settings
from kaldi_maskrecon.cli import live
from kaldi_maskrecon.cli.audio_work import Done, Work
from kaldi_maskrecon.cli.ordered import run_in_order
from kaldi_maskrecon.formats.audio.spool import Spool
from kaldi_maskrecon.formats.audio.wave import SPOOLED_WAVE
from kaldi_maskrecon.formats.audio.writing import check_name, encode_file, encode_raw, encode_wav
from kaldi_maskrecon.formats.files.recordings import ending
from kaldi_maskrecon.formats.files.script import ObjectReader
from kaldi_maskrecon.formats.tables import Lookup, OutputGroup, TableWriter, is_specifier, read_table
from kaldi_maskrecon.pipeline.array import ArrayOptions

_Rows = list[dict[str, Any]]


def run_on_recordings(settings: Settings, arguments: list[str], array: ArrayOptions | None = None) -> int:
    """The last argument is the output. Each of the others holds some of every recording's channels."""
    *sources, destination = arguments
    has_folder = any(source != "-" and os.path.isdir(source) for source in sources)
    if not has_folder and any(is_specifier(source) != is_specifier(destination) for source in sources):
        raise MaskreconError(
            f"give {'only' if sources[1:] else 'two'} files or {'only' if sources[1:] else 'two'} tables "
            f"(scp:wav.scp ark:out.ark), not {', '.join(sources)} and {destination}"
        )
    work = Work(settings, array)
    if work.raw_rate and (has_folder or is_specifier(destination)):
        raise MaskreconError("--raw-rate is for one file or pipe; remove it, or give each recording alone")
    if has_folder:
        from kaldi_maskrecon.cli.folders import run_on_folders

        return run_on_folders(work, sources, destination)
    run = _run_on_tables if is_specifier(destination) else _run_on_files
    with OutputGroup(name for name in (*sources, *work.options.files) if name) as group:
        report = group.open(work.options.report) if work.options.report else None
        rows = run(work, sources, destination, group)
        if report:
            from kaldi_maskrecon.cli.audio_report import encode_report

            report.write(encode_report(rows))
    log.info(f"Done {len(rows)} utterances")
    return 0


def _run_on_files(work: Work, sources: Sequence[str], destination: str, group: OutputGroup) -> _Rows:
    kind = "" if destination.startswith("|") else ending(destination)
    is_raw = work.raw_rate and kind not in (".wav", ".flac")
    if not (is_raw and kind in (".raw", ".pcm", ".sw", ".s16")):
        check_name(destination)
    output = group.open(destination)
    is_stored = output.is_file or kind == ".flac"
    if work.raw_rate or (work.is_online and not is_stored and live.is_stream(sources[0])):
        whole = live.pass_on_or_spool(work, sources[0], None if is_stored else output, bool(is_raw))
        if whole is None:
            return [{}]
        parts = [(sources[0], whole)]
    else:
        with closing(ObjectReader(SPOOLED_WAVE)) as objects:
            parts = [(source, objects.read(source)) for source in sources]
    audio, row = work(sources[0], parts, destination)
    output.write(
        encode_raw(audio) if is_raw else encode_file(audio, destination) if is_stored else encode_wav(audio)
    )
    return [{"recording": sources[0], "output": destination, **(row or {})}]


def _run_on_tables(work: Work, sources: Sequence[str], destination: str, group: OutputGroup) -> _Rows:
    writer, rows = TableWriter(destination, SPOOLED_WAVE), []
    writer.open_in(group)

    def deliver(done: Done) -> None:
        key = done.audio.name
        writer.write(key, done.audio)
        rows.append({"recording": key, "output": writer.file_of(key), **done.row} if done.row else {})

    with ExitStack() as stack:
        entries, threads = log.progress(_entries(sources, stack)), work.options.num_threads or 1
        run_in_order(entries, lambda entry: work(*entry, writer.file_of(entry[0])), deliver, threads)
    return rows


def _entries(tables: Sequence[str], stack: ExitStack) -> Iterator[tuple[str, list[tuple[str, Spool]]]]:
    others = [stack.enter_context(Lookup(table, SPOOLED_WAVE)) for table in tables[1:]]
    done = set()
    for key, audio in read_table(tables[0], SPOOLED_WAVE):
        yield key, [(tables[0], audio), *((each.rspecifier, each[key]) for each in others)]
        done.add(key)
    for key in (key for each in others for key in each if key not in done):
        raise MaskreconError(f"{tables[0]}: key {key} is missing; every microphone's table must have it")
