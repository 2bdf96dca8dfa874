import numpy as np
import pytest

from kaldi_maskrecon.recognisers.scoring.errors import Errors, count_errors, count_spoken_errors
from kaldi_maskrecon.recognisers.scoring.normalising import differ_in_style, normalised
from kaldi_maskrecon.recognisers.scoring.parts import errors_by_part


def test_case_punctuation_and_markup_do_not_count():
    words = ["<unk>", "“Well-known,”", "it\u2019s", "[noise]", "'ÉTÉ'.", "1,000.5%."]
    assert normalised(words) == ["well", "known", "it's", "été", "1000.5%"]


@pytest.mark.parametrize(
    ("reference", "hypothesis", "words", "errors"),
    [
        ("FOUR FOUR THREE SIX", "4, 4, 3, 6.", 4, 0),
        ("FOUR FOUR THREE SIX", "44-36", 4, 0),
        ("FOUR FOUR THREE SIX", "4437", 4, 1),
        ("IN NINETEEN OH FIVE", "In 1905,", 4, 0),
        ("ONE THOUSAND NINE HUNDRED AND FIVE", "1,905", 6, 0),
        ("THE TWENTY FIRST OF MAY", "the 21st of May", 5, 0),
        ("TWO POINT FIVE PER CENT OF TEN DOLLARS", "2.5% of $10", 8, 0),
        ("MISTER SMITH", "Mr. Smith", 2, 0),
        ("room 21", "ROOM TWENTY ONE", 2, 0),
        ("room 21", "ROOM TWENTY TWO", 2, 2),
        ("tengo 21 gatos", "Tengo 22 gatos.", 3, 1),
        ("今天天气很好", "今天 天气 很高。", 6, 1),
        ("我用iPhone拍照", "我用 iphone 拍照", 5, 0),
    ],
)
def test_what_was_heard_counts_and_not_how_it_is_written(reference, hypothesis, words, errors):
    counts = count_spoken_errors(reference.split(), hypothesis.split())
    assert (counts.words, counts.total) == (words, errors)


@pytest.mark.parametrize(
    ("reference", "hypothesis", "differ"),
    [
        ("HELLO BIG WORLD", "Hello, big world.", True),
        ("ONE TWO", "1 2", True),
        ("room 21", "room twenty one", True),
        ("今天天气很好我们去", "今天天气很好我们区", True),
        ("HELLO A. B. WORLD", "YELLOW A. <UNK> [NOISE] WORLD", False),
        ("今天 天气 很 好", "今 天天 气 很 好", False),
    ],
)
def test_a_decode_through_a_lexicon_is_in_the_style_of_its_references(reference, hypothesis, differ):
    assert differ_in_style([reference.split()], [hypothesis.split()], characters=False) == differ


@pytest.mark.parametrize("heard", [0, 40, 300, 700])
def test_the_errors_of_the_parts_add_up_where_alignments_tie(heard):
    rng = np.random.default_rng(heard)
    reference, hypothesis = (rng.choice(list("abc"), size).tolist() for size in (310, heard))
    parts = errors_by_part(reference, hypothesis)
    assert (parts.sum(), parts.min() >= 0) == (count_errors(reference, hypothesis).total, True)


def test_an_error_lies_in_its_own_part():
    reference = [f"w{at}" for at in range(600)]
    hypothesis = [*reference[:25], "x", *reference[25:302], *reference[305:], "y", "z"]
    assert {at: each for at, each in enumerate(errors_by_part(reference, hypothesis)) if each} == {
        2: 1,
        30: 3,
        59: 2,
    }


def test_numerals_are_read_all_along_a_long_text():
    said, written = "in nineteen oh five we paid 20 dollars for it", "in 1905 we paid twenty dollars for that"
    assert count_spoken_errors(said.split() * 90, written.split() * 90) == Errors(900, 0, 0, 90)
