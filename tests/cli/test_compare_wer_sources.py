"""Hypotheses as other recognisers and other scoring scripts leave them."""

import csv
import io
from pathlib import Path

import pytest

from kaldi_maskrecon.cli.main import main


@pytest.fixture
def means(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)

    def run(line):
        capfd.readouterr()
        assert main(["compare-wer", "--format=csv", *line.split()]) == 0
        rows = csv.DictReader(io.StringIO(capfd.readouterr().out))
        return {row["system"]: row for row in rows if row["condition"] == "mean"}

    return run


def write(name, lines):
    Path(name).parent.mkdir(parents=True, exist_ok=True)
    Path(name).write_text("".join(f"{line}\n" for line in lines))


def eight(name, text):
    write(name, (f"u{at} {text}" for at in range(8)))


@pytest.mark.parametrize(("flag", "wer"), [("", 0), ("--metric=cer", 0), ("--normalise=false", 100)])
def test_another_style_of_writing_is_no_error(means, flag, wer):
    eight("ref", "HELLO BIG WORLD"), eight("good", "Hello, big world."), eight("bad", "Yellow pig.")
    row = means(f"{flag} --ref=ref none=bad new=good")["new"]
    assert float(row.get("wer") or row["cer"]) == wer


def test_unspaced_text_is_counted_in_characters(means):
    eight("ref", "今天天气很好我们去了"), eight("good", "今天天气很好我们去啦")
    assert float(means("--ref=ref good")["good"]["wer"]) == 10


@pytest.mark.parametrize(
    ("errors", "kinds"), [(8, "0 ins, 8 del, 0 sub"), (8, "0 ins, 0 del, 8 sub"), (3, "3 ins, 0 del, 0 sub")]
)
def test_numbered_hypotheses_give_a_paired_test_if_they_give_kaldis_counts(means, errors, kinds):
    write("exp/g/words.txt", ["<eps> 0", "a 1", "b 2", "<UNK> 3"])
    for name, labels, counts in (
        ("none", "1 3", f"{errors} / 16, {kinds}"),
        ("new", "1 2", "0 / 16, 0 ins, 0 del, 0 sub"),
    ):
        eight(f"exp/{name}/scoring/test_filt.txt", "a b"), eight(f"exp/{name}/scoring/10.0.5.tra", labels)
        write(f"exp/{name}/scoring/log/best_path.10.0.5.log", ["# x --word-symbol-table=exp/g/words.txt y"])
        write(f"exp/{name}/wer_10_0.5", [f"%WER 0.0 [ {counts} ]"])
    rows = means("none=exp/none new=exp/new")
    assert float(rows["none"]["wer"]) == 100 * errors / 16
    assert rows["new"]["p_value"][:5] == ("0.007" if errors == 8 else "")


@pytest.mark.parametrize("line", ["--ref=data/text none=none new=new", "none=exp/none new=exp/new"])
def test_the_copies_of_a_recording_count_as_one_without_being_asked(means, line):
    for name, text in (("none", "a x"), ("new", "a b")):
        eight(name, text), eight(f"exp/{name}/scoring_kaldi/penalty_0.0/10.txt", text)
        eight(f"exp/{name}/scoring_kaldi/test_filt.txt", "a b")
        write(
            f"exp/{name}/log/decode.1.log",
            ['# latgen "ark,s,cs:apply-cmvn scp:data/split2/1/feats.scp ark:- |"'],
        )
    eight("data/text", "a b")
    assert float(means(line)["new"]["p_value"]) < 0.01
    write("data/utt2uniq", (f"u{at} r{at % 2}" for at in range(8)))
    assert float(means(line)["new"]["p_value"]) == 0.5
