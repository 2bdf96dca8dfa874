"""Where the corpora come from: each source pinned to a commit and to a SHA-256 sum."""

from __future__ import annotations

from dataclasses import dataclass


@dataclass(frozen=True)
class File:
    """One file, stored as ``name``."""

    url: str
    sha256: str
    name: str


@dataclass(frozen=True)
class Archive:
    """The files of a .tar.gz that match ``patterns`` below its top folder.

    The host builds archives on demand and does not promise the same bytes, so the sum is of the contents: of
    the listing that ``sha256sum`` prints for those files, in byte order of their names.
    """

    url: str
    sha256: str
    patterns: tuple[str, ...]


@dataclass(frozen=True)
class Source:
    credit: str
    parts: tuple[File | Archive, ...]


_ARCHIVE = "https://codeload.github.com/{}/tar.gz/{}"
_RAW = "https://raw.githubusercontent.com/"
_BLANKET = _RAW + "rafaelmardojai/blanket/8b1c27aedde1d6ad8053ce5ad351a2924bcdb766/data/resources/sounds/"
_BERLIN = _RAW + "thomasrosen/berlin_noise/b3caa8c2d6b5851aac07e8f9096a16ff6a7472b0/audio/"
_PYROOM = _RAW + "LCAV/pyroomacoustics/6fe43fecb7c358ac9aaa054e7e73641189f1afff/examples/input_samples/"

_AN4 = Archive(
    _ARCHIVE.format("cmusphinx/an4", "b567d132f43304e70a2b2eca6077f22255311812"),
    "a53cbb59e20b13f878d308932f7c35b27c0ae98d1f371790a7b8a018bb609a19",
    (
        *("LICENSE", "wav/*.wav", "etc/*.fileids", "etc/*.transcription"),
        *(f"etc/an4.{ending}" for ending in ("dic", "filler", "lm", "phone")),
    ),
)
_FSDD = Archive(
    _ARCHIVE.format("Jakobovski/free-spoken-digit-dataset", "26eb9aaf76e81b692f806f9140c2d2777410d7a1"),
    "04e1baae96c6a26e39c623f2b01d0182ddae627ba0ac02a3cdc17ba2af99fd9b",
    ("recordings/*.wav",),
)
_NOISES = (
    File(
        _BLANKET + "coffee-shop.ogg",
        "397b5d95f06df69ba2989147cf9c37a417b2dc5950c1a16fbe6be6fa372d25ef",
        "cafe.ogg",
    ),
    File(
        _BLANKET + "city.ogg", "3e9a574a0d93f75872e0f37304c622e6cb76b28714deb1a50af666293105ae75", "city.ogg"
    ),
    File(
        _BLANKET + "rain.ogg", "b84c1daf259a24283be40b7663656d17676df4eb60c1e0332820570db891848a", "rain.ogg"
    ),
    File(
        _BLANKET + "train.ogg",
        "b749ecf8f04842075c061e2f5572c85b2827d9ecc0670476f3339a9288bb4d71",
        "train.ogg",
    ),
    File(
        _PYROOM + "doing_the_dishes.wav",
        "099eafcd7c4c266612012b5622b97157042e5288acaf4cbf3dc475814bfcdaa8",
        "kitchen.wav",
    ),
    File(
        _BERLIN + "5B6DDD39-911B-4EDB-A227-46887E497740.wav",
        "fbe31edbe9ffbdae4ca0295d451d6ee16bc0d2e4848132140e1759b4c7c37b2c",
        "rink.wav",
    ),
    File(
        _BERLIN + "64710754-D31E-453D-9BDA-F66386AA6731.wav",
        "e25932c4ea61ef1543e2f7e5939c25a6f20c836ffb790ef9870b26cb198d1d16",
        "market.wav",
    ),
    File(
        _BERLIN + "A7B4879B-6791-4E01-B612-F8F60193BC66.wav",
        "9d254990c207305e6f273dffacce00c8671f6b666f2061fea9dd12deffabeab5",
        "street.wav",
    ),
)

SOURCES = {
    "an4": Source("Carnegie Mellon University, BSD-style licence", (_AN4,)),
    "fsdd": Source("Zohar Jackson and contributors, CC BY-SA 4.0", (_FSDD,)),
    "noise": Source(
        "cafe by stephan, public domain; city by gezortenplotz and rain by alex36917, CC BY; train by SDLx, "
        "CC BY 3.0; kitchen from Speech Commands, and rink, market and street by Thomas Rosen, CC BY 4.0",
        _NOISES,
    ),
}
