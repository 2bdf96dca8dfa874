"""Decodes that a recipe's filter treats, or that sclite has scored."""

from pathlib import Path

import numpy as np
import pytest
from compare_support import Comparer, counts_of, decode, write


@pytest.fixture
def compare(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return Comparer(capfd)


def test_a_recipes_filter_treats_what_no_script_has_scored(compare):
    write("ref", {"u1": "a <unk> b"})
    write("hyp", {"u1": "<unk> a b"})
    decode("scored", {}, {"u1": "a b"})
    write("scored/scoring_kaldi/penalty_0.0/10.txt", {"u1": "a <unk> b"})
    write("local/wer_output_filter", {"#!/bin/sh\nsed": "'s/<unk>//'"})
    assert compare.rows("--ref=ref a=hyp")[1][1] == "66.67"
    Path("local/wer_output_filter").chmod(0o755)
    assert [row[1] for row in compare.rows("--ref=ref a=hyp b=scored")[1:]] == ["0.00", "50.00"]
    assert compare.rows("--filter=none --ref=ref a=hyp")[1][1] == "66.67"
    assert "the filter 'false' exited with status 1" in compare.error("--filter=false --ref=ref a=hyp")


def sclite(folder, scores, endings=(".sys", ".raw", ".pra")):
    """sclite's reports, from each utterance's correct, substituted, deleted and inserted words."""
    sums = np.sum(scores, axis=0)
    words, sizes = sums[:3].sum(), f"{len(scores)} {sums[:3].sum()}"
    texts = {
        ".sys": f"| Sum/Avg| {sizes} | {' '.join(f'{100 * each / words:.1f}' for each in sums)} 0 0 | 0 |",
        ".raw": f"| Sum  | {sizes} | {' '.join(map(str, sums))} 0 0 |",
        ".pra": "".join(
            f"id: (s-{at})\nFile: s\nScores: (#C #S #D #I) {' '.join(map(str, each))}\n"
            for at, each in enumerate(scores)
        ),
    }
    Path(folder).parent.mkdir(parents=True, exist_ok=True)
    for ending in endings:
        Path(f"{folder}{ending}").write_text(texts[ending])


def test_decodes_scored_by_sclite(compare):
    sclite("none/score_10_0.0/all.ctm.filt", [(7, 2, 1, 1)] * 10)
    sclite("none/score_10_0.0/a_part.ctm.filt", [(0, 9, 1, 1)] * 3)
    # An alternative in the reference changes the number of words.
    sclite("mmsr/score_10_0.0/all.ctm.filt", [(9, 1, 0, 0)] * 9 + [(9, 0, 0, 0)])
    cells = compare.cells("none mmsr")
    assert counts_of(cells["none", "test"]) == "[ 40 / 100, 10 ins, 10 del, 20 sub ]"
    assert (cells["mmsr", "test"]["wer"], cells["mmsr", "mean"]["p_value"]) == ("9.09", "0.002")
    sclite("short/score_10_0.0/all.ctm.filt", [(9, 1, 0, 0)] * 9)
    assert "9 of 10 utterances were scored" in compare.text("none short", status=1)


@pytest.mark.parametrize(("endings", "errors"), [((".sys", ".raw"), "1234"), ((".sys",), "1230")])
def test_sclites_totals_alone(compare, endings, errors):
    sclite("a/score_9/ctm", [(8766, 1234, 0, 0)], endings)
    assert compare.cells("x=a")["x", "test"]["errors"] == errors
    assert ("rounded percentages" in compare.text("x=a")) == (errors == "1230")
