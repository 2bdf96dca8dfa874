"""Chooses among an experiment's systems the one to use, and writes it down as a config."""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass
from operator import itemgetter

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import flag
from kaldi_maskrecon.evaluation.experiment.summary import Summary, pooled
from kaldi_maskrecon.evaluation.report.statistics import FEWEST_UTTERANCES, Row, paired
from kaldi_maskrecon.evaluation.report.tables import Table, beside, p_value, pivot, with_interval


@dataclass(frozen=True)
class Verdict:
    system: str
    reason: str
    table: Table


def choose(summary: Summary, max_p: float) -> Verdict:
    """The system with the fewest errors, of those that beat the baseline by more than chance would."""
    (recogniser,), baseline = summary["recognisers"], summary["baseline"]
    plain = pooled(summary, recogniser, baseline)
    others = [pooled(summary, recogniser, name) for name in summary["systems"] if name != baseline]
    rows = [plain, *(row | paired(row, plain) for row in others)]
    table = pivot(rows, "system", lambda row: "WER, %", with_interval("wer"))
    table = beside(table, rows, {"Change, points": with_interval("difference"), "p": p_value})
    table[1][-1] = ""
    if "lm_weight" in plain:
        table = beside(table, rows, {"LM weight": itemgetter("lm_weight")})
    return Verdict(*_decide(rows, len(plain["words_by_utterance"]), max_p), table)


def _decide(rows: list[Row], utterances: int, max_p: float) -> tuple[str, str]:
    plain = rows[0]
    better = sorted((row for row in rows if row["wer"] < plain["wer"]), key=lambda row: row["wer"])
    if not better:
        return plain["system"], "Nothing beats no processing, so the config says none."
    sure = [row for row in better if row["p_value"] <= max_p]
    best = (sure or better)[0]
    gain = f"{best['system']} lowers the WER from {plain['wer']:.1f} to {best['wer']:.1f}"
    if "lm_weight" in best:
        gain += f", at LM weight {best['lm_weight']}"
    if sure:
        return best["system"], f"{gain}. It is the best of several, so expect a little less on other data."
    if utterances < FEWEST_UTTERANCES:
        return best["system"], f"{gain}, but so few utterances prove nothing; tune on ten minutes of speech."
    return plain["system"], (
        f"Nothing beats no processing by more than chance, so the config says none. {gain}; to take it all "
        "the same give --max-p=1, or tune on more speech."
    )


def config_text(settings: Mapping[str, object], comment: str, as_yaml: bool) -> str:
    if as_yaml:
        import yaml

        return f"# {comment}\n{yaml.safe_dump(dict(settings), sort_keys=False, allow_unicode=True)}"
    for value in map(str, settings.values()):
        if "#" in value or not value.isprintable() or value != value.strip():
            raise MaskreconError(f"{value!r} cannot stand in a Kaldi config; end the config's name in .yaml")
    texts = {
        name: str(value).lower() if isinstance(value, bool) else value for name, value in settings.items()
    }
    return f"# {comment}\n" + "".join(f"{flag(name)}={text}\n" for name, text in texts.items())
