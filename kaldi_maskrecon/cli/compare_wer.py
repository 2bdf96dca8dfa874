"""``maskrecon compare-wer``: one table from the decodes of several systems."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path

from kaldi_maskrecon.base import log
from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import Options, Settings, option
from kaldi_maskrecon.cli.command import Command
from kaldi_maskrecon.evaluation.comparison.decodes import Decode, find_decode, recordings_of
from kaldi_maskrecon.evaluation.comparison.filters import NO_FILTER, Filters
from kaldi_maskrecon.evaluation.comparison.grid import Grid
from kaldi_maskrecon.evaluation.comparison.naming import name_sources, path_of
from kaldi_maskrecon.evaluation.comparison.report import ReportOptions, report
from kaldi_maskrecon.evaluation.comparison.scorers import Scorer
from kaldi_maskrecon.evaluation.comparison.summary import summarise
from kaldi_maskrecon.evaluation.comparison.timed import Stm
from kaldi_maskrecon.formats.files.streams import open_output
from kaldi_maskrecon.formats.files.text import encode, read_token_map
from kaldi_maskrecon.formats.timed import folded, is_timed
from kaldi_maskrecon.formats.transcripts import Transcripts, read_transcripts
from kaldi_maskrecon.recognisers.kaldi_logs import Weight
from kaldi_maskrecon.recognisers.scoring.normalising import differ_in_style

_RESTYLED = "The hypotheses are written otherwise than the references"


@dataclass(frozen=True)
class CompareOptions(Options):
    ref: str = option("", "Reference text, for decodes that do not hold their own; or an STM, for CTMs")
    filter: str = option(
        "",
        f"Command that filters --ref and files of hypotheses, or {NO_FILTER}; else local/wer_output_filter",
    )
    normalise: str = option(
        "auto",
        "Ignore case, punctuation and how numbers are written; auto does if a file of hypotheses needs it",
        choices=("auto", "true", "false"),
    )
    pattern: str = option("", "How paths name systems and conditions, such as decode_{system}_{condition}")
    utt2cond: str = option("", "File with each utterance's condition, for decodes that hold several")
    utt2uniq: str = option(
        "", "File with the recording behind each utterance, so that copies count as one; else the data's"
    )
    baseline: str = option("", "System to compare with; else the one called none or baseline, or the first")
    dev: str = option("", "Conditions whose names start with this choose each system's LM weight")
    lmwt: float = option(0.0, "LM weight for all systems; 0 chooses it", minimum=0)
    word_ins_penalty: float = option(0.0, "Word insertion penalty that goes with --lmwt")


def run(settings: Settings, arguments: list[str]) -> None:
    if isinstance(settings.get("normalise"), bool):
        settings = {**settings, "normalise": str(settings["normalise"]).lower()}
    options, layout = CompareOptions.from_settings(settings), ReportOptions.from_settings(settings)
    if options.word_ins_penalty and not options.lmwt:
        raise MaskreconError("--word-ins-penalty goes with --lmwt; give both, or neither to have them chosen")
    paths, characters = [path_of(argument) for argument in arguments], layout.metric == "cer"
    is_stm = bool(options.ref) and is_timed(Path(options.ref), "stm")
    decodes, normalise = (_against_stm if is_stm else _against_text)(paths, options, characters)
    scorer = Scorer(characters, normalise)
    sources = name_sources(arguments, options.pattern, [each.references or () for each in decodes])
    utt2cond = read_token_map(options.utt2cond) if options.utt2cond else None
    weight = Weight(options.lmwt, options.word_ins_penalty) if options.lmwt else None
    utt2uniq = (
        read_token_map(options.utt2uniq) if options.utt2uniq else _own_utt2uniq(options.ref, paths, decodes)
    )
    if is_stm:  # Its names are in lower case.
        utt2cond, utt2uniq = (
            table and {folded(key): each for key, each in table.items()} for table in (utt2cond, utt2uniq)
        )
    grid = Grid(sources, decodes, utt2cond, scorer.timed if is_stm else scorer.text)
    summary = summarise(grid, options.baseline, options.dev, weight, utt2uniq, layout.groups)
    with open_output("-") as stream:
        stream.write(encode(report(summary, layout)))
    if summary.problems:
        for problem in summary.problems[1:]:
            log.warning(problem)
        raise MaskreconError(f"{summary.problems[0]}; the table is incomplete until that is decoded again")


def _against_text(paths: list[Path], options: CompareOptions, characters: bool) -> tuple[list[Decode], bool]:
    """The decodes, and whether they are normalised."""
    filters, words = Filters(options.filter, characters, options.normalise == "true"), None
    if options.ref:
        words = filters.filtered(read_transcripts(Path(options.ref)), "ref")
        if not words:
            raise MaskreconError(f"{options.ref}: holds no utterances; check --ref and any filter")
    decodes = [find_decode(path, words and filters.split(words), filters) for path in paths]
    if options.normalise == "auto" and words and _needs_normalising(words, decodes, characters):
        log.info(f"{_RESTYLED}, so this runs with --normalise=true")
        filters = replace(filters, normalise=True)
        decodes = [find_decode(path, filters.split(words), filters) for path in paths]
    if filters.normalise and any(each.outputs and each.references is None for each in decodes):
        raise MaskreconError(
            "a decode with totals only cannot be normalised; give --normalise=false, or its text"
        )
    return decodes, filters.normalise


def _against_stm(paths: list[Path], options: CompareOptions, characters: bool) -> tuple[list[Decode], bool]:
    """Likewise. CTMs get sclite's counts unless the user asks for others."""
    if options.filter not in ("", NO_FILTER):
        raise MaskreconError("--filter is for lines of text; remove it, and filter the STM and CTMs first")
    stm = Stm(Path(options.ref))
    decodes = [stm.decode(path) for path in paths]
    if options.normalise != "auto":
        return decodes, options.normalise == "true"
    restyled = [each for each in decodes if stm.is_written_otherwise(each, characters)]
    if normalise := any(each.free_text for each in restyled):
        log.info(f"{_RESTYLED}, so this runs with --normalise=true")
    elif restyled:
        log.warning(f"{_RESTYLED}, which sclite counts as errors; give --normalise=true to ignore that")
    return decodes, normalise


def _needs_normalising(references: Transcripts, decodes: list[Decode], characters: bool) -> bool:
    texts = (each.free_text for each in decodes if each.free_text)
    return any(differ_in_style(references.values(), each.values(), characters) for each in texts)


def _own_utt2uniq(ref: str, paths: list[Path], decodes: list[Decode]) -> dict[str, str] | None:
    """That beside the references, or in the data directory of a decode. Other utterances stand alone."""
    found = [Path(ref).parent / "utt2uniq"] * bool(ref) + [
        recordings_of(path) for path in paths if path.is_dir()
    ]
    utt2uniq: dict[str, str] = {}
    for path in dict.fromkeys(each for each in found if each and each.is_file() and each.stat().st_size):
        log.info(f"Counting the copies of a recording as one, by {path}")
        utt2uniq |= read_token_map(path)
    return {key: key for each in decodes for key in each.references or ()} | utt2uniq if utt2uniq else None


COMMAND = Command(
    arguments=("decode-dir-or-hypotheses...",),
    options=(CompareOptions, ReportOptions),
    example="none=exp/tri1/decode_test mmsr=exp/tri1/decode_test_mmsr",
    run=run,
)
