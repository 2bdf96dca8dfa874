"""Long recordings, and STM references with CTM hypotheses."""

import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from compare_support import Comparer, write
from meetings import meeting, misheard, random_stm_and_ctm

from kaldi_maskrecon.formats.timed import is_timed

# Lines of reference and hypothesis, with sclite 2.4.10's words, insertions, deletions and substitutions.
BY_SCLITE = [
    ("a b", "B A", (2, 1, 1, 0)),
    ("a b c", "c x y", (3, 0, 0, 3)),
    ("a a b c d", "c d x y z", (5, 3, 3, 0)),
    ("<o,f0,male> (uh) a (um) b", "a er b", (4, 0, 0, 1)),
    ("a b", "a (uh) b", (3, 0, 0, 0)),
    ("th- the -ing (wor-)", "they the sing word", (4, 0, 0, 0)),
    ("a { b c / d / @ } e", "a e", (2, 0, 0, 0)),
    ("a { b c / d / @ } e", "a b x e", (4, 0, 0, 1)),
    ("{ a / { b / c d } } {NOISE}", "c d", (3, 0, 1, 0)),
    ("a|IGNORE_TIME_SEGMENT_IN_SCORING|b", "a|x y|b", (2, 0, 0, 0)),
    ("a b|c", "a|b c|d e", (3, 3, 1, 0)),
    ("a||b", "a|x|b", (2, 1, 0, 0)),
    ("<unk> a", "<unk> a", (1, 1, 0, 0)),
    ("Éa b* c;tag", "éa b c", (3, 0, 0, 1)),
]


@pytest.fixture
def compare(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return Comparer(capfd)


def stm(*texts, name="ref.stm"):
    Path(name).write_text(
        "".join(f"rec A spk {10 * at} {10 * at + 9} {text}\n" for at, text in enumerate(texts))
    )


def ctm(*texts, name="hyp.ctm"):
    lines = [
        f"rec A {10 * at + step / 10:.2f} 0.10 {word}\n"
        for at, text in enumerate(texts)
        for step, word in enumerate(text.split())
    ]
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("".join(lines))


def counts(compare, line="--ref=ref.stm a=hyp.ctm"):
    cell = compare.cells(line)["a", "test"]
    return tuple(int(cell[name]) for name in ("words", "insertions", "deletions", "substitutions"))


@pytest.fixture
def spoken():
    """A meeting of 1,600 words, with what two systems heard of it in pieces of ten words."""
    rng = np.random.default_rng(0)
    words = rng.choice(
        [f"w{letter}{other}" for letter in "abcdefgh" for other in "abcdefgh"], (160, 10)
    ).tolist()
    wrong = meeting(rng, 1600).reshape(2, 160, 10)
    wrong[1] &= rng.random((160, 10)) < 0.6
    heard = [[misheard(rng, *pair) for pair in zip(words, each, strict=True)] for each in wrong]
    return {
        name: list(map(" ".join, each))
        for name, each in zip(("ref", "none", "a"), [words, *heard], strict=True)
    }


def comparison(compare, line):
    row = compare.cells(line)["a", "mean"]
    return [float(row[name]) for name in ("difference_low", "wer_difference", "difference_high", "p_value")]


@pytest.mark.parametrize(("reference", "hypothesis", "expected"), BY_SCLITE)
def test_counts_equal_those_that_sclite_gave(compare, reference, hypothesis, expected):
    stm(*reference.split("|"))
    ctm(*hypothesis.split("|"))
    assert counts(compare) == expected


def test_counts_equal_those_of_a_live_sclite(compare):
    program = ["sctk", "sclite"] if shutil.which("sctk") else ["sclite"]
    if not shutil.which(program[0]):
        pytest.skip("needs NIST's sclite on the PATH")
    Path("decode/score_10").mkdir(parents=True)
    for name, text in zip(("stm", "ctm"), random_stm_and_ctm(np.random.default_rng(0), 150), strict=True):
        Path("decode/score_10", name).write_text(text, "utf-8")
    options = ["-r", "stm", "stm", "-h", "ctm", "ctm", "-F", "-D", "-o", "sum", "pra"]
    subprocess.run([*program, *options], cwd="decode/score_10", capture_output=True, check=True)
    assert counts(compare, "--ref=decode/score_10/stm a=decode") == counts(compare, "a=decode")


def test_one_meeting_gets_an_interval_in_every_form(compare, spoken):
    for name, pieces in spoken.items():
        write(name, {"Rec": " ".join(pieces)})
        ctm(*pieces, name=f"{name}.ctm")
    stm(*spoken["ref"])
    low, change, high, p = comparison(compare, "--ref=ref none a")
    assert low < change < high < 0
    assert p == pytest.approx(2 / 2**8, abs=1e-4)
    assert "over 8 recordings or stretches" in compare.text("--ref=ref none a")
    for line in ("--ref=ref.stm none a", "--ref=ref.stm none.ctm a.ctm", "--normalise=true --ref=ref none a"):
        assert comparison(compare, line) == pytest.approx([low, change, high, p], abs=0.6)


def test_copies_of_a_meeting_prove_no_more_than_it_does(compare, spoken):
    for name, pieces in spoken.items():
        write(name, {"rec": " ".join(pieces)})
    twice = "--ref=ref none:x=none none:y=none a:x=a a:y=a"
    assert comparison(compare, twice) == comparison(compare, "--ref=ref none a")


def test_a_gain_in_one_passage_proves_nothing(compare, spoken):
    pieces = spoken["ref"]
    for name, text in {"ref": pieces, "a": pieces, "none": pieces[:45] + pieces[55:]}.items():
        write(name, {"rec": " ".join(text)})
    low, change, high, p = comparison(compare, "--ref=ref none a")
    assert (change, p) == (-6.25, 1)
    assert low < 0 < high


@pytest.mark.parametrize("metric", ["wer", "cer"])
def test_a_long_sentence_stays_whole(compare, spoken, metric):
    for name, pieces in spoken.items():
        write(name, {f"u{at}": " ".join(pieces[15 * at : 15 * at + 15]) for at in range(5)})
    assert "get no interval" in compare.text(f"--metric={metric} --ref=ref none a")


@pytest.mark.parametrize(("encoding", "end"), [("utf-8-sig", "\r\n"), ("utf-16", " \n\n")])
def test_files_are_read_as_people_save_them_in_any_order(compare, encoding, end):
    stm("a b c", "d e")
    ctm("a x c", "d e f")
    for name, other in (("ref.stm", "reference"), ("hyp.ctm", "output")):
        lines = Path(name).read_text().replace(" 0 9 ", " 0.0 9.0 ").replace(" 10 19 ", "\t10.0\t19.0 ")
        Path(other).write_bytes(end.join([";; a note", *lines.splitlines()[::-1]]).encode(encoding))
    assert counts(compare, "--ref=reference a=output") == counts(compare) == (5, 1, 0, 1)


def test_spoken_digits_are_not_taken_for_times(tmp_path):
    write(tmp_path / "text", {"u1": "1 2 3 4 5"})
    assert not is_timed(tmp_path / "text", "ctm")
    assert not is_timed(tmp_path / "text", "stm")


def test_the_ctms_of_a_directory_choose_the_weight(compare):
    stm("a b c")
    for weight, text in {"9_0.0": "a", "10_0.0": "a b c", "10_0.5": "a b"}.items():
        ctm(text, name=f"decode/score_{weight}/dev.ctm")
    cell = compare.cells("--ref=ref.stm a=decode")["a", "test"]
    assert (cell["wer"], float(cell["lmwt"]), float(cell["word_ins_penalty"])) == ("0.0", 10, 0)


def test_a_ctm_of_utterances_goes_with_their_text(compare):
    write("text", {"rec": "A B", "silent": "C"})
    ctm("A X")
    assert counts(compare, "--ref=text a=hyp.ctm") == (3, 0, 1, 1)


def test_sides_take_their_conditions_and_a_silent_one_is_deleted(compare):
    Path("ref.stm").write_text("Rec A s 0 9 a b\nRec B s 0 9 c\n")
    ctm("a b")
    write("utt2cond", {"Rec-A": "near", "Rec-B": "far"})
    cells = compare.cells("--ref=ref.stm --utt2cond=utt2cond a=hyp.ctm")
    assert [cells["a", name]["wer"] for name in ("near", "far")] == ["0.0", "100.0"]
    assert "no words for 1 of 2 recordings, such as 'rec b'" in compare.log


def test_a_ctm_is_normalised_only_on_request(compare):
    stm("(uh) in nineteen oh five we ma- made { it / them }")
    ctm("In 1905, we made made it.")
    assert counts(compare)[1:] == (0, 2, 2)
    assert "give --normalise=true" in compare.log
    assert counts(compare, "--normalise=true --ref=ref.stm a=hyp.ctm") == (9, 0, 0, 0)


def test_characters_are_counted_too(compare):
    stm("(uh) abc { de / f }")
    ctm("ab xf")
    cell = compare.cells("--metric=cer --ref=ref.stm a=hyp.ctm")["a", "test"]
    assert (cell["characters"], cell["errors"]) == ("6", "1")


def test_an_empty_ctm_is_missing_and_not_all_deletions(compare):
    stm("a")
    ctm("")
    assert compare.cells("--ref=ref.stm a=hyp.ctm", 1)["a", "test"]["status"] == "missing"


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("ref.stm", "rec A spk 0,5 1,5 a", "ref.stm: line 1: write 'FILE CHANNEL SPEAKER START END"),
        ("ref.stm", "rec A spk 0 1 { a / b", "a brace is not closed"),
        ("ref.stm", "rec A spk 0 1 ignore_time_segment_in_scoring", "holds no words to score"),
        ("hyp.ctm", "rec A 0.1 0.1 a\nrec A 0.2 0.1", "hyp.ctm: line 2: write 'FILE CHANNEL START DURATION"),
        ("hyp.ctm", "rec A nan 0.1 a", "with times like 1.25"),
        ("hyp.ctm", "rec 1 0.1 0.1 a", "no file and channel 'rec 1', but such as 'rec a'"),
        ("hyp.ctm", "rec A * * <ALT_BEGIN>\nrec A 0.1 0.1 a", "ends inside an alternation"),
        ("hyp.ctm", "rec A * * <ALT_END>", "an alternation is <ALT_BEGIN>"),
    ],
)
def test_a_bad_file_is_named(compare, name, text, message):
    stm("a")
    ctm("a")
    Path(name).write_text(text)
    assert message in compare.error("--ref=ref.stm a=hyp.ctm")


def test_a_meeting_without_times_is_normalised_and_keeps_the_stms_choices(compare):
    stm(*["(uh) { well / @ } in nineteen oh five we paid 20"] * 250)
    write("text", {"REC": "In 1905, we paid twenty. " * 249 + "In 1906 we paid twenty."})
    assert counts(compare, "--ref=ref.stm a=text") == (2000, 0, 0, 1)
