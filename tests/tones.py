"""A toy language, in which each phone is a chord, as a corpus in the layout of AN4."""

import numpy as np
import soundfile

RATE = 16000
PHONES = {"A": (400, 1800), "B": (700, 2600), "C": (1100, 3600)}
LEXICON = {"AB": [["A", "B"]], "CA": [["C", "A"]], "BC": [["B", "C"], ["B", "A", "C"]]}
EDGE_SECONDS = 0.25


def say(words, rng):
    pieces = []
    for word in words:
        for phone in LEXICON[word][0]:
            time = np.arange(rng.integers(1200, 2000)) / RATE
            pieces.append(sum(1500 * np.sin(2 * np.pi * hertz * time) for hertz in PHONES[phone]))
        pieces.append(np.zeros(800))
    samples = np.pad(np.concatenate(pieces[:-1]), round(EDGE_SECONDS * RATE))
    return (samples + rng.normal(0, 20, len(samples))).round().astype(np.float32)


def sentences(count, rng):
    return [[str(word) for word in rng.choice(list(LEXICON), rng.integers(3, 5))] for _ in range(count)]


def write_corpus(root, train=24, test=6):
    rng = np.random.default_rng(0)
    (root / "etc").mkdir(parents=True)
    entries = [
        (word + "(2)" * index, way) for word, ways in LEXICON.items() for index, way in enumerate(ways)
    ]
    (root / "etc" / "an4.dic").write_text("".join(f"{word} {' '.join(way)}\n" for word, way in entries))
    for part, count in (("train", train), ("test", test)):
        names, lines = [], []
        for number, words in enumerate(sentences(count, rng)):
            names.append(f"{part}{number // 3}/{part}-{number}\n")
            lines.append(f"<s> {' '.join(words)} </s> ({part}-{number})\n")
            path = root / "wav" / f"{names[-1].strip()}.wav"
            path.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(path, say(words, rng).astype(np.int16), RATE)
        (root / "etc" / f"an4_{part}.fileids").write_text("".join(names))
        (root / "etc" / f"an4_{part}.transcription").write_text("".join(lines))
