import io
import json
import os
import struct
import tracemalloc
import zipfile

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import array_shapes, arrays, scalar_dtypes

from kaldi_maskrecon import MaskreconError, load_prior
from kaldi_maskrecon.formats.tables import read_table
from kaldi_maskrecon.frontend.options import FbankOptions
from kaldi_maskrecon.models import model_file
from kaldi_maskrecon.models.prior import MODEL_TYPES

from support import GOLDEN, ROOT, fails, succeeds

SAMPLES = ROOT / "tests" / "data" / "models"
SAMPLE = (SAMPLES / "gmm-v1.npz").read_bytes()


def assert_is_the_sample(gmm):
    assert gmm.weights.tolist() == [0.25, 0.75]
    assert gmm.means.tolist() == [[5, 6, 7], [12, 14, 13]]
    assert gmm.variances.tolist() == [[0.5, 1, 1.5], [2, 2.5, 3]]


@pytest.mark.parametrize("resave", [False, True])
def test_version_1_opens_whole(tmp_path, resave):
    gmm, hmm = (load_prior(SAMPLES / f"{kind}-v1.npz") for kind in ("gmm", "hmm"))
    if resave:
        gmm.save(tmp_path / "a")
        hmm.save(tmp_path / "b")
        gmm, hmm = load_prior(tmp_path / "a"), load_prior(tmp_path / "b")
    assert_is_the_sample(gmm.gmm)
    assert_is_the_sample(hmm.gmm)
    assert gmm.fbank == FbankOptions(sample_frequency=8000, num_mel_bins=3, window_type="hamming")
    assert (gmm.type, hmm.type, hmm.fbank) == ("gmm", "hmm", None)
    assert hmm.parameters.transitions.tolist() == [[0.625, 0.375], [0.125, 0.875]]


@pytest.mark.parametrize("name", ["prior.dubm", "prior.txt"])
def test_a_kaldi_gmm_gives_kaldis_likelihoods(name):
    gmm = load_prior(GOLDEN / name).gmm
    lines = (GOLDEN / "prior-frame-likes.txt").read_text().splitlines()
    for (_, features), line in zip(read_table(f"ark:{GOLDEN}/fbank.ark"), lines, strict=True):
        np.testing.assert_allclose(
            gmm.log_likelihood(features), np.array(line.split()[2:-1], float), atol=0.05
        )


@pytest.mark.parametrize(("form", "start"), [("kaldi", b"\0B<DiagGMM>"), ("kaldi-text", b"<DiagGMM>")])
def test_copy_prior_round_trips_through_kaldis_formats(tmp_path, form, start):
    kaldi = succeeds("copy-prior", f"--format={form}", SAMPLES / "gmm-v1.npz", "-").stdout
    assert kaldi.startswith(start)
    succeeds("copy-prior", "-", tmp_path / "back", stdin=kaldi)
    back, original = load_prior(tmp_path / "back").gmm, load_prior(SAMPLES / "gmm-v1.npz").gmm
    for name, value in vars(original).items():
        np.testing.assert_allclose(getattr(back, name), value, rtol=1e-6)


def test_copy_prior_does_not_overwrite_its_input(tmp_path):
    (tmp_path / "model").write_bytes(SAMPLE)
    assert "overwrite" in fails("copy-prior", "--format=kaldi", tmp_path / "model", tmp_path / "model")
    assert (tmp_path / "model").read_bytes() == SAMPLE


def test_info_describes_a_model():
    text = succeeds("info", SAMPLES / "gmm-v1.npz").stdout.decode()
    assert "components: 2" in text
    assert "--window-type=hamming" in text


def rewritten(path, header=(), **changes):
    members = dict(np.load(SAMPLES / "gmm-v1.npz"))
    members["header"] = json.dumps({**json.loads(str(members["header"])), **dict(header)})
    np.savez(path, **{name: value for name, value in {**members, **changes}.items() if value is not None})
    return path


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"header": {"version": 2}}, "newer"),
        ({"header": {"type": "forest"}}, "newer"),
        ({"header": {"format": "other"}}, "not a maskrecon model"),
        ({"header": {"version": "one"}}, "damaged"),
        ({"means": None}, "damaged"),
        ({"means": np.array(["a"])}, "damaged"),
        ({"means": np.zeros(2, "f4,i4")}, "damaged .an array's header"),
        ({"variances": np.zeros((2, 3))}, "positive variances"),
        ({"weights": np.ones(2)}, "sum to 1"),
    ],
)
def test_bad_models_say_what_is_wrong(tmp_path, changes, message):
    with pytest.raises(MaskreconError, match=f"bad.npz: .*{message}"):
        load_prior(rewritten(tmp_path / "bad.npz", **changes))


def test_foreign_files(tmp_path):
    np.savez(tmp_path / "arrays.npz", x=np.ones(3))
    for path in (tmp_path / "arrays.npz", GOLDEN / "fbank.ark", GOLDEN / "utt1.wav"):
        with pytest.raises(MaskreconError, match="not a maskrecon model or a Kaldi DiagGmm"):
            load_prior(path)


def test_a_pickle_is_never_loaded(tmp_path):
    class Marker:
        def __reduce__(self):
            return os.mkdir, (str(tmp_path / "unpickled"),)

    with pytest.raises(MaskreconError, match="pickle"):
        load_prior(rewritten(tmp_path / "bad.npz", means=np.array([Marker()])))
    assert not (tmp_path / "unpickled").exists()


@given(st.integers(0, len(SAMPLE) - 1))
def test_truncation_anywhere_is_named(tmp_path_factory, length):
    path = tmp_path_factory.getbasetemp() / "cut.npz"
    path.write_bytes(SAMPLE[:length])
    with pytest.raises(MaskreconError, match="truncated"):
        load_prior(path)


@given(st.integers(0, len(SAMPLE) - 1), st.integers(0, 255))
def test_a_damaged_byte_gives_an_error_or_the_right_model(tmp_path_factory, position, byte):
    path = tmp_path_factory.getbasetemp() / "damaged.npz"
    path.write_bytes(SAMPLE[:position] + bytes([byte]) + SAMPLE[position + 1 :])
    try:
        prior = load_prior(path)
    except MaskreconError:
        return
    assert_is_the_sample(prior.gmm)


def test_a_text_gmm_that_an_editor_saved_as_utf_16(tmp_path):
    (tmp_path / "model").write_text((GOLDEN / "prior.txt").read_text(), encoding="utf-16")
    np.testing.assert_array_equal(
        load_prior(tmp_path / "model").gmm.means, load_prior(GOLDEN / "prior.txt").gmm.means
    )


def zipped(members, compression=zipfile.ZIP_DEFLATED):
    """The sample, with these members added or replaced."""
    buffer, sample = io.BytesIO(), zipfile.ZipFile(io.BytesIO(SAMPLE))
    with zipfile.ZipFile(buffer, "w", compression) as archive:
        for name, data in {**{name: sample.read(name) for name in sample.namelist()}, **members}.items():
            archive.writestr(name, data)
    return buffer.getvalue()


def npy(value):
    buffer = io.BytesIO()
    np.save(buffer, value)
    return buffer.getvalue()


def claiming(shape, descr="<f8", real=0, size=None):
    """A model whose means have this header and ``real`` bytes, and to which the zip gives ``size``."""
    buffer = io.BytesIO()
    np.lib.format.write_array_header_1_0(buffer, {"descr": descr, "fortran_order": False, "shape": shape})
    data = bytearray(zipped({"means.npy": buffer.getvalue() + bytes(real)}))
    if size is not None:
        struct.pack_into("<I", data, data.rindex(b"means.npy") - 22, buffer.tell() + size)
    return data


BEYOND = {
    "1000 arrays": lambda: zipped({f"{index}.npy": b"" for index in range(1010)}),
    "limit of 1000 arrays": lambda: zipped({f"{index}.npy": b"" for index in range(5000)}),
    "65536 characters": lambda: zipped({"header.npy": npy(" " * 70_000)}),
    "16 levels": lambda: zipped({"header.npy": npy("[" * 60_000)}),
    "bytes of arrays": lambda: claiming((10**8,), size=8 * 10**8),
    "data that it claims": lambda: claiming((10**9, 10**9)),
    "damaged": lambda: claiming((3 * 10**7,), size=24 * 10**7),
    "truncated or damaged": lambda: claiming((6,), real=30_000_000, size=48),
    "utf-32": lambda: zipped({"header.npy": npy("{}")[:-4] + b"\xff" * 4}),
    "an array of": lambda: claiming((10**12, 3), "<U0"),
    "not a maskrecon model": lambda: zipped({}, zipfile.ZIP_BZIP2),
}


@pytest.mark.parametrize("message", BEYOND)
def test_what_is_beyond_a_limit_is_refused_before_it_is_expanded(tmp_path, message):
    (tmp_path / "model").write_bytes(BEYOND[message]())
    assert peak_of_refusal(tmp_path / "model", message) < 5e6


@pytest.mark.parametrize(
    ("start", "message"), [(SAMPLE, "limit of 1073741824 bytes"), (b"", "not a maskrecon")]
)
def test_a_huge_file_is_not_read(tmp_path, start, message):
    with open(tmp_path / "model", "wb") as sparse:
        sparse.write(start)
        sparse.truncate(2**31)
    assert peak_of_refusal(tmp_path / "model", message) < 5e6


def peak_of_refusal(path, message):
    tracemalloc.start()
    try:
        with pytest.raises(MaskreconError, match=f"model: .*{message}"):
            load_prior(path)
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


JSON = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.sampled_from([*MODEL_TYPES, "", '["\\']),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(st.sampled_from(FbankOptions.names()), inner),
    max_leaves=5,
)
ARRAYS = arrays(scalar_dtypes(), st.sampled_from([(), (0,), (2,), (2, 0), (2, 3), (2, 2), (2, 3, 1)]))


@given(
    st.dictionaries(st.sampled_from(["format", "version", "type", "fbank"]), JSON, max_size=2),
    st.dictionaries(st.sampled_from(["weights", "means", "variances", "transitions"]), ARRAYS, max_size=2),
)
def test_any_content_gives_an_error_or_a_model_that_saves(tmp_path_factory, header, changes):
    path = rewritten(tmp_path_factory.getbasetemp() / "odd.npz", header, **changes)
    try:
        prior = load_prior(path)
    except MaskreconError:
        return
    prior.save(path)
    np.testing.assert_equal(vars(load_prior(path).parameters), vars(prior.parameters))


@given(
    arrays(st.sampled_from(["<f2", ">f4", "<f8", "i1", "u2", "?"]), array_shapes(min_dims=0, min_side=0)),
    st.sampled_from("CF"),
)
def test_an_array_comes_back_as_numpy_reads_it(array, order):
    data = model_file.pack({}, {"x": np.asarray(array, order=order)})
    np.testing.assert_array_equal(
        model_file.unpack(data)[1]["x"], np.load(io.BytesIO(data))["x"], strict=True
    )
