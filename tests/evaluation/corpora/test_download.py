import hashlib
import io
import tarfile
import threading
from fnmatch import fnmatchcase
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
import soundfile

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora import find_corpus
from kaldi_maskrecon.evaluation.corpora.download import VARIABLE, listing_sum
from kaldi_maskrecon.evaluation.corpora.sources import SOURCES, Archive, Clip, File, Source
from kaldi_maskrecon.formats.cache import file_sum


def sha256(data):
    return hashlib.sha256(data).hexdigest()


def packed(files):
    stream = io.BytesIO()
    with tarfile.open(fileobj=stream, mode="w:gz") as archive:
        for name, data in files.items():
            member = tarfile.TarInfo(f"top/{name}")
            member.size = len(data)
            archive.addfile(member, io.BytesIO(data))
    return stream.getvalue()


ARCHIVE = packed({"wav/a.wav": b"speech", "README": b"unwanted", "wav/../../outside.wav": b"astray"})
ARCHIVE_SUM = sha256(f"{sha256(b'speech')}  wav/a.wav\n".encode())


@pytest.fixture
def served(monkeypatch, tmp_path):
    """The pages of a server on this machine, from which the corpus "toy" comes."""
    pages = {"/noise": b"noise", "/archive": ARCHIVE}

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200 if self.path in pages else 404)
            self.end_headers()
            self.wfile.write(pages.get(self.path, b""))

    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        url = f"http://127.0.0.1:{server.server_port}"
        parts = (
            File(f"{url}/noise", sha256(b"noise"), "n.wav"),
            Archive(f"{url}/archive", ARCHIVE_SUM, ("wav/*.wav",)),
        )
        monkeypatch.setitem(SOURCES, "toy", Source("Somebody, CC0", parts))
        monkeypatch.delenv(VARIABLE, raising=False)
        monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
        monkeypatch.setenv("no_proxy", "127.0.0.1")
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield pages
        server.shutdown()


def files_under(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def test_the_wanted_files_are_fetched_once_with_credit(served, tmp_path, capsys):
    folder = find_corpus("toy")
    assert files_under(tmp_path) == {folder / "n.wav": b"noise", folder / "wav" / "a.wav": b"speech"}
    assert "Somebody, CC0" in capsys.readouterr().err
    served.clear()
    assert find_corpus("toy") == folder


@pytest.mark.parametrize(
    ("page", "content", "message"),
    [
        ("/noise", b"other", "SHA-256 sum"),
        ("/archive", packed({"wav/a.wav": b"other"}), "SHA-256 sum"),
        ("/archive", ARCHIVE[:60], "broken archive"),
        ("/archive", b"<html>Sign in</html>", "broken archive"),
        ("/archive", None, "download failed.*404"),
    ],
    ids=["file", "member", "truncated", "page", "missing"],
)
def test_a_bad_download_leaves_nothing_and_can_be_tried_again(served, tmp_path, page, content, message):
    good = served.pop(page)
    served.update({page: content} if content else {})
    with pytest.raises(MaskreconError, match=f"{page}: .*{message}"):
        find_corpus("toy")
    assert files_under(tmp_path) == {}
    served[page] = good
    assert (find_corpus("toy") / "n.wav").exists()


def test_the_variable_rules_out_downloads(served, tmp_path, monkeypatch):
    monkeypatch.setenv(VARIABLE, str(tmp_path))
    with pytest.raises(MaskreconError, match=f"no such folder.*unset {VARIABLE}"):
        find_corpus("toy")
    (tmp_path / "toy").mkdir()
    assert find_corpus("toy") == tmp_path / "toy"


def test_a_corpus_without_a_source_says_where_to_put_it(served):
    with pytest.raises(MaskreconError, match="mine has no pinned download; put it in"):
        find_corpus("mine")


def test_a_clip_is_cut_and_converted(served, monkeypatch):
    pytest.importorskip("av")
    stream, tone = io.BytesIO(), np.sin(2 * np.pi * 1000 * np.arange(3 * 44100) / 44100)
    soundfile.write(stream, np.stack([tone / 2, 0 * tone], axis=1), 44100, format="WAV")
    served["/noise"] = stream.getvalue()
    clip = Clip(SOURCES["toy"].parts[0].url, sha256(stream.getvalue()), "hum.flac", 2)
    monkeypatch.setitem(SOURCES, "toy", Source("Somebody, CC0", (clip,)))
    samples, rate = soundfile.read(find_corpus("toy") / "hum.flac")
    assert (rate, samples.shape) == (16000, (32000,))
    assert np.corrcoef(samples, np.sin(2 * np.pi * 1000 * np.arange(32000) / rate))[0, 1] > 0.999


@pytest.mark.parametrize("name", SOURCES)
def test_the_pinned_sums_are_those_of_the_corpora(corpora, name):
    folder = corpora / name
    if not folder.is_dir():
        pytest.skip(f"needs {folder}")
    names = [str(path.relative_to(folder)) for path in folder.rglob("*") if path.is_file()]
    for part in SOURCES[name].parts:
        if isinstance(part, File):
            assert file_sum(folder / part.name) == part.sha256, part.name
        elif isinstance(part, Archive):
            wanted = [each for each in names if any(fnmatchcase(each, pattern) for pattern in part.patterns)]
            assert listing_sum(folder, wanted) == part.sha256
        elif isinstance(part, Clip):
            assert soundfile.info(folder / part.name).duration <= part.seconds
