"""A part of VOiCES: eight sentences, each by one speaker, played and recorded in a room with real noise."""

from __future__ import annotations

from functools import partial
from pathlib import Path

from kaldi_maskrecon.base.errors import MaskreconError
from kaldi_maskrecon.evaluation.corpora.corpus import Corpus, Recording, read_speech
from kaldi_maskrecon.formats.transcripts import read_transcripts

SAMPLE_RATE = 16000
_SENTENCES = {
    83: "ch003054-sg0005",
    150: "ch126107-sg0026",
    196: "ch122150-sg0018",
    242: "ch122625-sg0004",
    288: "ch130994-sg0008",
    492: "ch131899-sg0001",
    882: "ch123268-sg0033",
    1066: "ch005330-sg0004",
}
_MICROPHONES = {1: "stu-clo", 3: "stu-mid", 5: "stu-far", 7: "stu-beh", 12: "lav-wal"}
_TABLE = (
    ("babb", 83, 3, "01/070100_17", "258909689ff91e5571a6f3399fce12e701b6ae3724845c0ff2b79ee9da66ab35"),
    ("babb", 83, 12, "", "16fa60684e1bffef81a34e1d8c382347fc8aab77f3e624282b24e05a2a1aad51"),
    ("babb", 242, 1, "03/070000_16", "0d9a5069c7611cdf1d9e7a2fe30c6957d8bd0a8eb7a62d36532a6db884473d9b"),
    ("babb", 882, 5, "05/070200_17", "bb893617f006254cde65a1c998de66193aa86f1dfa0ddb57fd583fc30180cca0"),
    ("babb", 1066, 3, "05/072100_17", "def190ab42cac42385623dc5f004e5a483fa63386edfb2a9b304c091c4fc857d"),
    ("babb", 1066, 5, "05/072200_17", "bd9b14e9614af1bdc618d3404ee7af5cea7dedf3e66a1cbfd8c3c43a0c31e9a1"),
    ("musi", 83, 1, "01/070000_17", "bd334bfa69c307021975b137181aecd2540729d8422c6a1d55d80245020adfd4"),
    ("musi", 83, 7, "", "edebf7e16afff518bd216db441ffec1bea9483a9ac9f59c77b89d60b1a8e375d"),
    ("musi", 150, 1, "01/072000_17", "f714b4873a208e003e88a06da04285f2faaea44200639b29c6f70250028c0868"),
    ("musi", 196, 3, "02/071100_17", "49bd4d4e3b13af70fa8fea90beed593a372a51021d4ae249c577c8924e16e348"),
    ("musi", 242, 3, "03/070100_16", "62481f0ae46b2dac0fd02f5e6cce283feb9427fd8a2f9392c807f301414058cf"),
    ("musi", 288, 5, "03/072200_17", "6b6eeb1ad2d9df41663af54eef670512934654b536f6e70ad29d9c99db33a536"),
    ("musi", 492, 5, "04/071200_16", "0f7a292a18520082619326c24bff51c066231b1e2425119cbce6ce68e05b6a03"),
    ("none", 83, 1, "", "7d3a002ee304253b3f80d20d950adf48b3180b6ebfcb84af3d1680f2de916773"),
    ("none", 83, 5, "01/070200_17", "b880423c91c1ddeb60b340388eb7fe8d5fa072d951ce0864f2f5c97948e995bd"),
    ("none", 150, 3, "01/072100_17", "0a92f3a8f96207a257a54e4a0905372ae97ac7187d4fc16a061f4408e2b90e7e"),
    ("none", 150, 5, "01/072200_17", "ffb70d8a6661c6a732310e6c8c9d7bc658d9e408e524520e7843124053a5a52f"),
    ("none", 196, 1, "02/071000_17", "764362c78c82f51acf4b09a5fd16fd8cc484e44e1170559a1b17ee8b4b5771d9"),
    ("none", 288, 1, "03/072000_17", "b753a6fb38fbb99362ad394ee4e0c0b5e2cbabd69ecd610368dcbb3abdee53c4"),
    ("none", 492, 1, "04/071000_16", "ff81ba73cb506bd0378120e353aa2877147bdb7135e39fc7b7f2e82a54216809"),
    ("none", 882, 3, "05/070100_17", "9588162a655e75a12b519caef8721c0b04f81bdb94e6570c2382c9faa1085787"),
    ("tele", 83, 3, "", "2677079ff264ef36e0a91353bcb8a492f2e26b443536eeb72c348baa266a0153"),
    ("tele", 196, 5, "02/071200_17", "e092372be4e5998f09c5d713a02b30ffad86ac7182e431f15b29e684fb1db55f"),
    ("tele", 242, 5, "03/070200_16", "8114de881a273429bf9d130a33b74f5659c5e08cdc7115b49ce493d6da5d2dec"),
    ("tele", 288, 3, "03/072100_17", "85dbc7af40cb26a8534a55378e6ba8ff5f228b78c8b4a9eab54c6dabcf05392e"),
    ("tele", 492, 3, "04/071100_16", "901e04db2af09b96295656ba11cd51d0b243fb94850af5085f0ae44fde23da6c"),
    ("tele", 882, 1, "05/070000_17", "6798564d7b42946886f89704ce6cdd02445fc80a448457d5a96c13204f485459"),
    ("tele", 1066, 1, "05/072000_17", "84ad14921a91406ba6e0ddf590e753c4366fe0ab2f222315d3e5eb2872cae38b"),
)
"""Noise, speaker, microphone, the day and time under which solpbc/field_journal has it, and SHA-256 sum."""
RECORDINGS = {
    f"Lab41-SRI-VOiCES-rm1-{noise}-sp{who:04}-{_SENTENCES[who]}-mc{mic:02}-{_MICROPHONES[mic]}-dg090": rest
    for noise, who, mic, *rest in _TABLE
}


def speaker_of(key: str) -> str:
    return key.split("-")[5]


def sentence_of(key: str) -> str:
    return "-".join(key.split("-")[5:8])


def load(root: Path) -> Corpus:
    """A speaker's recordings are all of one sentence, so they count as copies of one source."""
    texts, recordings = read_transcripts(root / "text"), []
    for key in RECORDINGS:
        if key not in texts:
            raise MaskreconError(f"{root / 'text'}: has no {key}; restore the corpus")
        read = partial(read_speech, root / f"{key}.wav", SAMPLE_RATE)
        recordings.append(Recording(key, speaker_of(key), texts[key], read, source=speaker_of(key)))
    return Corpus(SAMPLE_RATE, {}, [], recordings)
