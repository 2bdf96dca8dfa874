"""Finds the parts of a Kaldi nnet3 model, in Vosk's layout or in Kaldi's own.

Paths inside the model's configs are absolute and break when it is moved, so files are found by their names.
"""

from __future__ import annotations

import re
import struct
from collections.abc import Collection
from pathlib import Path
from typing import Any, BinaryIO

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.base.options import canonical
from kaldi_maskrecon.formats.config import read_config
from kaldi_maskrecon.formats.files.text import decode, read_lines, split_words

_IVECTOR_FILES = {
    "lda_matrix": "final.mat",
    "global_cmvn_stats": "global_cmvn.stats",
    "diag_ubm": "final.dubm",
    "ivector_extractor": "final.ie",
    "cmvn_config": "online_cmvn.conf",
}
_IVECTOR_SETTINGS = (
    *("num_gselect", "min_post", "posterior_scale", "max_count", "ivector_period", "online_cmvn_iextractor"),
)
_FST_MAGIC, _SYMBOLS_MAGIC, _HAS_OUTPUT_SYMBOLS = 2125659606, 2125658996, 2


class ModelFolder:
    """It notes in ``used`` each file that it hands out or reads."""

    def __init__(self, folder: Path) -> None:
        if not folder.is_dir():
            raise MaskreconError(f"{folder}: no such folder; give that of a Vosk or Kaldi model")
        self.folder = folder.absolute()
        self.used: set[Path] = set()

    def find(self, *names: str | Path) -> Path | None:
        """The first of these files that exists. An absolute name stands for itself."""
        for name in filter(None, names):
            if (path := self.folder / name).is_file():
                self.used.add(path)
                return path
        return None

    def need(self, *names: str | Path, fix: str = "give the folder of a Vosk or Kaldi nnet3 model") -> Path:
        if (path := self.find(*names)) is None:
            raise MaskreconError(f"{self.folder}: has no {' or '.join(map(str, names))}; {fix}")
        return path

    def settings(self, name: str, wanted: Collection[str]) -> dict[str, Any]:
        path = self.find(name)
        return {key: value for key, value in (read_config(path) if path else {}).items() if key in wanted}

    def words_in(self, *names: str | Path) -> list[str]:
        """Of a file such as ``cmvn_opts``."""
        path = self.find(*names)
        return (
            [word for _, line in read_lines(path) for word in line.partition("#")[0].split()] if path else []
        )

    def subsampling(self) -> str | None:
        """The factor, from where chain, chain2 and online decoding's scripts each keep it."""
        name = "frame_subsampling_factor"
        info = self.words_in("init/info.txt", "info.txt")
        stated = [*self.words_in(name), *(info[info.index(name) + 1 :][:1] if name in info else ())]
        return stated[0] if stated else self.settings("conf/online.conf", [name]).get(name)

    def graph(self, given: str) -> list[Path]:
        """HCLG.fst; or HCLr.fst, Gr.fst and the disambiguation symbols, to be composed while decoding."""
        others = [path for path in self.folder.glob("graph?*") if (path / "HCLG.fst").is_file()]
        if not given and not (self.folder / "graph").is_dir() and len(others) == 1:
            given = str(others[0])
        flat = any((self.folder / name).is_file() for name in ("HCLG.fst", "HCLr.fst"))
        folder = Path(given).absolute() if given else Path("." if flat else "graph")
        first = self.need(folder / "HCLG.fst", folder / "HCLr.fst", fix="name the graph's folder with graph")
        rest = ("Gr.fst", "disambig_tid.int") if first.name == "HCLr.fst" else ()
        return [first, *(self.need(folder / name) for name in rest)]

    def ivector_settings(self, given: str) -> dict[str, Any]:
        """Options of ``ivector-extract-online2``, with "splice" as a list; none if there is no extractor."""
        places = [Path(given).absolute()] if given else [Path("ivector"), Path("ivector_extractor")]
        extractor = (self.need if given else self.find)(*(place / "final.ie" for place in places))
        if extractor is None:
            return {}
        home = extractor.parent
        files = {name: self.need(home / file, Path("conf", file)) for name, file in _IVECTOR_FILES.items()}
        splice = self.words_in(self.need(home / "splice.conf", home / "splice_opts", "conf/splice.conf"))
        # A count of 100 is what Vosk and prepare_online_decoding.sh use.
        settings = {"max_count": 100, "ivector_period": 10, "splice": splice, **files}
        if self.find(home / "online_cmvn_iextractor"):
            settings["online_cmvn_iextractor"] = "true"
        return settings | self.settings("conf/ivector_extractor.conf", _IVECTOR_SETTINGS)

    def cmvn(self) -> list[str | Path]:
        """The program and arguments that normalise the network's input, before its tables; or nothing."""
        options = self.words_in("cmvn_opts")
        if stats := self.find(
            "am/global_cmvn.stats", "global_cmvn.stats" * (self.folder / "mfcc.conf").is_file()
        ):
            return ["apply-cmvn-online", stats]
        if self.settings("conf/online.conf", ["cmvn_config"]):
            config = self.need("conf/online_cmvn.conf")
            return ["apply-cmvn-online", *self.words_in(config), self.need("global_cmvn.stats")]
        if self.find("online_cmvn"):
            return ["apply-cmvn-online", *options, self.need("global_cmvn.stats")]
        if not self.find("cmvn_opts") or "norm_means=false" in map(canonical, options):
            return []
        # A window that spans any utterance gives each its own mean.
        variances = [word for word in options if canonical(word).startswith("norm_vars")]
        return ["apply-cmvn-sliding", "--center=true", "--cmn-window=100000000", *variances]


def gmm_dimension(model: Path) -> int:
    """That of its features, in a binary or a text file; 0 unless Gaussians follow the transitions."""
    with model.open("rb") as stream:
        found = re.search(
            rb"</TransitionModel>\s*<DIMENSION> (?:\x04(.{4})|(\d+))", stream.read(1 << 25), re.S
        )
    return 0 if not found else int(found[2]) if found[2] else int.from_bytes(found[1], "little")


def is_chain(model: Path) -> bool:
    """Only a chain model's topology gives a state's self-loop a pdf of its own, and so has these tuples."""
    with model.open("rb") as stream:
        found = re.search(rb"<Tuples>|<Triples>", stream.read(1 << 20))
    return found is not None and found[0] == b"<Tuples>"


def read_words(path: Path) -> dict[int, str]:
    """The word of each label, from ``words.txt`` or from the output symbols of an FST."""
    try:
        if path.suffix == ".txt":
            lines = filter(None, (split_words(line) for _, line in read_lines(path)))
            return {int(label): word for word, label in lines}
        with path.open("rb") as stream:
            return _output_symbols(stream)
    except (ValueError, struct.error):
        raise MaskreconError(f"{path}: holds no list of words; put the graph's words.txt beside it") from None


def _output_symbols(stream: BinaryIO) -> dict[int, str]:
    def numbers(layout: str) -> tuple[int, ...]:
        return struct.unpack("<" + layout, stream.read(struct.calcsize("<" + layout)))

    def text() -> str:
        return decode(stream.read(min(numbers("I")[0], 1 << 16)))

    def table() -> dict[int, str]:
        if numbers("i") != (_SYMBOLS_MAGIC,):
            raise ValueError
        text()
        entries = ((text(), numbers("q")[0]) for _ in range(numbers("qq")[1]))
        return {label: word for word, label in entries}

    magic, _, _, (_, flags, *_) = numbers("i"), text(), text(), numbers("iiQqqq")
    if magic != (_FST_MAGIC,) or not flags & _HAS_OUTPUT_SYMBOLS:
        raise ValueError
    return [table() for _ in range(1 + (flags & 1))][-1]
