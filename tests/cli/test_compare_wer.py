import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from compare_support import KEYS, REFERENCES, Comparer, counts_of, decode, with_errors, write

from kaldi_maskrecon.cli.main import main

from support import GOLDEN

LEVELS = (20, 15, 10, 5, 0)


def totals(path, errors, words=100, suffix=""):
    write(
        path,
        {"%WER": f"{100 * errors / words:.2f} [ {errors} / {words}, 0 ins, 0 del, {errors} sub ]{suffix}"},
    )


@pytest.fixture
def compare(tmp_path, monkeypatch, capfd):
    monkeypatch.chdir(tmp_path)
    return Comparer(capfd)


@pytest.fixture
def by_level(compare):
    """Two systems at seven levels. Over 0-20 dB they average 30 and 15."""
    names = ["clean", *(f"snr{level}" for level in (*LEVELS, -5))]
    for system, counts in {"none": (1, 10, 20, 30, 40, 50, 90), "mmsr": (2, 5, 10, 15, 20, 25, 80)}.items():
        for name, count in zip(names, counts, strict=True):
            decode(f"exp/decode_{system}_{name}", {10: count})
    return " ".join(sorted(map(str, Path("exp").iterdir())))


def test_counts_equal_those_that_compute_wer_stored(compare):
    cell = compare.cells(f"--ref={GOLDEN}/ref.txt a={GOLDEN}/hyp.txt")["a", "test"]
    assert f"%WER {float(cell['wer']):.2f} {counts_of(cell)}" in (GOLDEN / "wer.txt").read_text()


def test_counts_equal_those_of_a_live_compute_wer_where_alignments_tie(compare, kaldi):
    rng = np.random.default_rng(0)
    for name in ("ref", "hyp"):
        write(name, {f"u{i:03}": " ".join(rng.choice(list("abc"), rng.integers(9))) for i in range(500)})
    expected = kaldi("compute-wer", "--text", "ark:ref", "ark:hyp").stdout
    assert counts_of(compare.cells("--ref=ref a=hyp")["a", "test"]) in expected


def test_table_by_level_with_mean_gain_and_test(compare, by_level):
    header, none, mmsr = compare.rows(by_level)
    assert header[:9] == ["System", "clean", "20 dB", "15 dB", "10 dB", "5 dB", "0 dB", "-5 dB", "0-20 dB"]
    assert none[:9] == ["none", "1.00", "10.00", "20.00", "30.00", "40.00", "50.00", "90.00", "30.00"]
    assert (mmsr[0], mmsr[8], mmsr[9], mmsr[11]) == ("mmsr", "15.00", "50.0%", f"{2 / 2**10:.3f}")
    assert mmsr[10].startswith("-15.00 [-1")


def test_accuracy_turns_the_change_round_and_keeps_the_gain(compare, by_level):
    mmsr = compare.rows(f"--metric=accuracy {by_level}")[2]
    assert (mmsr[1], mmsr[8], mmsr[9]) == ("98.00", "85.00", "50.0%")
    assert mmsr[10].startswith("+15.00 [+1")


def test_another_baseline(compare, by_level):
    assert compare.cells(f"--baseline=mmsr {by_level}")["none", "mean"]["relative_gain"] == "-100.0"
    assert "nearest is mmsr" in compare.error(f"--baseline=msr {by_level}")


def test_columns_by_noise_and_set_cover_the_mean_only(compare):
    noises = {"A_car": 10, "A_babble": 20, "B_street": 60}
    for noise, count in noises.items():
        for level in (*LEVELS, -5):
            decode(f"none/{noise}_snr{level}", {10: 99 if level < 0 else count})
    line = "--pattern={system}/{condition} " + " ".join(map(str, Path("none").iterdir()))
    assert compare.rows(f"--by=set {line}") == [
        ["System", "A", "B", "0-20 dB"],
        ["none", "15.00", "60.00", "30.00"],
    ]
    assert compare.rows(f"--by=noise {line}")[0][1:4] == ["A_babble", "A_car", "B_street"]
    assert len(compare.rows(f"--by=condition {line}")[0]) == 20


def test_a_mean_without_every_level_is_not_called_0_to_20_db(compare):
    decode("a_10dB", {10: 10})
    decode("a_20dB", {10: 20})
    assert compare.rows("a_10dB a_20dB") == [
        ["System", "20 dB", "10 dB", "Mean"],
        ["a", "20.00", "10.00", "15.00"],
    ]
    assert "No system has noise at 0 dB" in compare.text("a_10dB a_20dB")


def test_one_decode_is_split_by_utt2cond_and_conditions_weigh_the_same(compare):
    write("ref", {"u1": "a b c d", "u2": "a"})
    write("hyp", {"u1": "a b c d", "u2": "x"})
    write("utt2cond", {"u1": "T-02", "u2": "T-10"})
    line = "--ref=ref --utt2cond=utt2cond a=hyp"
    assert compare.rows(line) == [["System", "T-02", "T-10", "Mean"], ["a", "0.00", "100.00", "50.00"]]
    write("utt2cond", {"u1": "T-02"})
    assert "u2 is not in --utt2cond" in compare.error(line)


def test_equal_systems_do_not_differ(compare):
    decode("a", {10: 13})
    decode("b", {10: 13})
    assert compare.rows("a b")[2] == ["b", "13.00", "0.0%", "+0.00 [+0.00, +0.00]", "1.000"]


def test_copies_of_one_recording_are_not_independent_evidence(compare):
    keys = [f"{source}-{copy}" for source in "abcd" for copy in range(25)]
    write("ref", dict.fromkeys(keys, "w"))
    write("none", {key: "x" if key[0] == "a" else "w" for key in keys})
    write("sources", {key: key[0] for key in keys})
    line = "--ref=ref none=none better=ref"
    assert float(compare.cells(line)["better", "mean"]["p_value"]) < 0.001
    grouped = compare.cells(f"--utt2uniq=sources {line}")["better", "mean"]
    assert (grouped["p_value"], grouped["difference_low"]) == ("1.0", "")


def test_one_weight_serves_all_systems_though_each_has_a_better_one(compare):
    decode("none", {9: 20, 10: 22, 11: 30})
    decode("mmsr", {9: 20, 10: 12, 11: 10})
    assert [row[1] for row in compare.rows("none mmsr")[1:]] == ["22.00", "12.00"]
    assert "LM weight: 10 for all systems, chosen once on this test data.\n" in compare.text("none mmsr")
    assert [row[1] for row in compare.rows("--lmwt=11 none mmsr")[1:]] == ["30.00", "10.00"]
    assert "11 for all systems, as given" in compare.text("--lmwt=11 none mmsr")
    assert "from 9 to 11" in compare.error("--lmwt=12 none mmsr")


def test_development_data_chooses_the_weight_and_is_not_shown(compare):
    decode("none/dev", {9: 5, 10: 6})
    decode("mmsr/dev", {9: 6, 10: 5})
    decode("none/test", {9: 30, 10: 1})
    decode("mmsr/test", {9: 1, 10: 20})
    line = "--dev=dev --pattern={system}/{condition} none/dev none/test mmsr/dev mmsr/test"
    assert [row[:2] for row in compare.rows(line)] == [
        ["System", "test"],
        ["none", "30.00"],
        ["mmsr", "20.00"],
    ]
    assert "on development data (none 9; mmsr 10). A weight lies at an end" in compare.text(line)
    shutil.rmtree("mmsr/dev")
    assert "mmsr, dev: the development decode is missing" in compare.error(line)


@pytest.mark.parametrize("given", [True, False])
def test_a_missing_decode_is_never_averaged_away(compare, by_level, given):
    shutil.rmtree("exp/decode_mmsr_snr0")
    line = by_level if given else by_level.replace("exp/decode_mmsr_snr0", "")
    _, none, mmsr = compare.rows(line, status=1)
    assert none[8] == "30.00"
    assert mmsr[5:] == ["20.00", "missing", "80.00", "n/a", "n/a", "n/a", "n/a"]
    assert "snr0" in compare.log


def test_a_partial_decode_is_never_averaged_away(compare, by_level):
    write("exp/decode_mmsr_snr5/scoring_kaldi/penalty_0.0/10.txt", dict.fromkeys(KEYS[:9], "a"))
    cells = compare.cells(by_level, status=1)
    assert (cells["mmsr", "snr5"]["status"], cells["mmsr", "snr5"]["wer"]) == ("partial", "")
    assert (cells["mmsr", "mean"]["status"], cells["mmsr", "mean"]["wer"]) == ("partial", "")
    assert "Incomplete: mmsr, snr5: partial (1 of 10 utterances" in compare.text(by_level, status=1)


def test_a_system_that_lost_references_is_partial(compare):
    decode("none", {10: 20})
    decode("mmsr", {10: 0}, {key: REFERENCES[key] for key in KEYS[1:]})
    assert compare.rows("none mmsr", status=1)[2][1] == "partial"


def test_utterances_that_every_system_lost_are_found_through_utt2cond(compare):
    decode("none", {10: 20})
    write("utt2cond", dict.fromkeys([*KEYS, "lost"], "snr5"))
    assert compare.rows("--utt2cond=utt2cond none", status=1)[1][1] == "partial"
    assert "lost" in compare.log
    write("utt2cond", {**dict.fromkeys(KEYS, "snr5"), "lost": "snr0"})
    assert compare.rows("--utt2cond=utt2cond none", status=1)[1] == ["none", "20.00", "missing", "n/a"]


def test_wer_files_give_totals_but_no_paired_test(compare):
    for system, counts in {"none": (40, 42), "mmsr": (31, 20)}.items():
        totals(f"{system}/wer_9_0.0", counts[0])
        totals(f"{system}/wer_10_0.5", counts[1])
    assert compare.rows("none mmsr")[2] == ["mmsr", "20.00", "52.4%", "n/a", "n/a"]
    assert "10 with insertion penalty 0.5 for all systems" in compare.text("none mmsr")
    assert compare.rows("--lmwt=9 none mmsr")[2][1] == "31.00"


@pytest.mark.parametrize(("words", "suffix"), [(100, " [PARTIAL]"), (90, "")])
def test_partial_wer_files(compare, words, suffix):
    totals("none/wer_10", 40)
    totals("mmsr/wer_10", 4, words, suffix)
    assert compare.rows("none mmsr", status=1)[2][1] == "partial"


def test_names_stay_text_in_every_format(compare):
    write("ref", REFERENCES)
    line = "--ref=ref @a|b_&%=ref"
    assert compare.text(line).splitlines()[:2] == ["System   test", "@a|b_&%  0.00"]
    assert r"| @a\|b\_\&% | 0.00 |" in compare.text(f"--format=markdown {line}")
    assert r"@a$|$b\_\&\% & 0.00 \\" in compare.text(f"--format=latex {line}")
    assert ("'@a|b_&%", "test") in compare.cells(line)


@pytest.mark.parametrize("name", ["a\nb", "# a", " =1+1", "<1@a.b>", "a--b`c"])
def test_no_name_breaks_out_of_its_cell(compare, capfd, name):
    write("ref", REFERENCES)
    Path("out", name).mkdir(parents=True)
    shutil.copy("ref", Path("out", name, "hyp"))

    def line(layout, number):
        assert (
            main(
                [
                    "compare-wer",
                    f"--format={layout}",
                    "--ref=ref",
                    "--pattern={system}/hyp",
                    f"out/{name}/hyp",
                ]
            )
            == 0
        )
        return capfd.readouterr().out.splitlines()[number]

    expected = {
        "a\nb": (r"a\nb", r"a\\nb", r"a\textbackslash{}nb"),
        "# a": ("# a", r"\# a", r"\# a"),
        " =1+1": ("' =1+1", " =1+1", " =1+1"),
        "<1@a.b>": ("<1@a.b>", r"\<1@a.b>", "$<$1@a.b$>$"),
        "a--b`c": ("a--b`c", r"a--b\`c", r"a-{}-b\textasciigrave{}c"),
    }[name]
    assert line("csv", 1).startswith(f"{expected[0]},test,")
    assert line("markdown", 2) == f"| {expected[1]} | 0.00 |"
    assert line("latex", 7) == rf"{expected[2]} & 0.00 \\"


@pytest.mark.parametrize(("count", "p_value"), [(1, "1.000"), (2, "0.500"), (5, "0.062")])
def test_a_handful_of_utterances_shows_no_difference(compare, count, p_value):
    write("ref", dict.fromkeys(KEYS[:count], "a b"))
    write("hyp", dict.fromkeys(KEYS[:count], "a x"))
    assert compare.rows("--ref=ref none=hyp new=ref")[2] == ["new", "0.00", "100.0%", "-50.00", p_value]


def test_sets_of_other_names_are_told_apart_by_their_utterances(compare):
    for name, count in (("callhome", 10), ("swbd", 20)):
        references = {f"{name}-{key}": words for key, words in REFERENCES.items()}
        decode(f"exp/decode_{name}_tg", {10: count}, references)
        decode(f"exp/decode_{name}_mmsr_tg", {10: count // 2}, references)
    assert [row[:3] for row in compare.rows(" ".join(map(str, Path("exp").iterdir())))] == [
        ["System", "callhome", "swbd"],
        ["baseline", "10.00", "20.00"],
        ["mmsr", "5.00", "10.00"],
    ]


def test_clean_sets_get_a_column_each(compare):
    for count, name in enumerate(["dev_clean", "test_clean", "test_other"], 1):
        totals(f"decode_{name}/wer_10", count, 100 * count)
    assert compare.rows("decode_dev_clean decode_test_clean decode_test_other") == [
        ["System", "dev_clean", "test_clean", "test_other", "Mean"],
        ["decode", "1.00", "1.00", "1.00", "1.00"],
    ]


def test_means_over_groups(compare):
    for name, count in {"A_car_snr5": 10, "A_car_clean": 1, "B_bar_snr5": 30, "C_car_snr5": 80}.items():
        decode(f"none/{name}", {10: count})
        decode(f"mmsr/{name}", {10: 80 if name[0] == "C" else count // 2})
    line = "--pattern={system}/{condition} " + " ".join(map(str, Path().glob("*/*")))
    header, none, mmsr = compare.rows(f"--groups=A+B,cars=*_car_* --compare-on=A+B {line}")
    assert (header[3:6], none[3:6]) == (["A+B", "cars", "Mean"], ["20.00", "45.00", "40.00"])
    assert mmsr[3:7] == ["10.00", "42.50", "33.33", "50.0%"]
    assert compare.cells(f"--groups=A+B {line}")["mmsr", "A+B"]["wer_difference"] == "-10.0"
    assert "'D' is no set" in compare.error(f"--groups=A+D {line}")
    assert "is no group" in compare.error(f"--compare-on=A {line}")


def test_character_error_rates(compare):
    write("ref", {"u1": "今天 天气 [noise] ok"})
    write("hyp", {"u1": "今天天 汽 [noise] ok"})
    decode("words", {}, {"u1": "今天 天气 [noise] ok"})
    write("words/scoring_kaldi/penalty_0.0/10.txt", {"u1": "今天天 汽 [noise] ok"})
    for line in ("--ref=ref a=hyp", "a=words"):
        record = compare.cells(f"--metric=cer {line}")["a", "test"]
        assert (record["cer"], record["errors"], record["characters"]) == ("14.29", "1", "7")
    write("words/scoring_kaldi/test_filt.chars.txt", {"u1": "今 天 天 气 ok"})
    write("words/scoring_kaldi/penalty_0.0/10.chars.txt", {"u1": "今 天 天 汽 ok"})
    totals("sums/cer_10_0.0", 7)
    totals("sums/wer_10_0.0", 70)
    assert [compare.rows(f"--metric=cer a={name}")[1][1] for name in ("words", "sums")] == ["20.00", "7.00"]


def test_it_imports_nothing_from_the_extras(compare):
    decode("none", {10: 20})
    decode("mmsr", {10: 10})
    extras = "matplotlib kaldi_hmm_gmm kaldifst espeakng_loader torch transformers onnxruntime av"
    script = (
        f"import sys; sys.modules.update(dict.fromkeys('{extras}'.split())); "
        "from kaldi_maskrecon.cli.main import main; sys.exit(main(['compare-wer', 'none', 'mmsr']))"
    )
    assert "50.0%" in subprocess.check_output([sys.executable, "-c", script], text=True)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_transcripts_as_windows_saves_them(compare, encoding):
    Path("ref").write_bytes("ü2\tzwölf  drei \r\n\r\nu1 eins".encode(encoding))
    Path("hyp").write_bytes("u1 eins\nü2 zwölf\n".encode())
    assert counts_of(compare.cells("--ref=ref a=hyp")["a", "test"]) == "[ 1 / 3, 0 ins, 1 del, 0 sub ]"


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("ref", "give --ref"),
        ("nowhere", "no hypotheses"),
        ("--ref=ref --filter=true ref", "ref: holds no utterances"),
        ("--ref=nowhere ref", "nowhere"),
        ("--ref=ref --lmwt=10 ref", "have no weight"),
        ("--word-ins-penalty=1 a", "goes with --lmwt"),
        ("x=a x=a", "already has a result"),
        ("a other", "share no LM weight"),
        ("a rewritten", "reference of u0 differs"),
        ("--dev=dev a", "--dev=dev must start some"),
        ("--pattern=decode_{system} a", "does not fit"),
        ("--pattern={sytem} a", "needs {system}"),
        ("--utt2uniq=ref a", "write 'KEY WORD'"),
    ],
)
def test_bad_requests(compare, line, message):
    write("ref", REFERENCES)
    decode("a", {10: 1})
    decode("other", {11: 1})
    decode("rewritten", {10: 1}, with_errors(1))
    assert message in compare.error(line)
