"""Cuts audio that is longer than a recogniser takes."""

from kaldi_maskrecon.base.arrays import Floats

_PAUSES_A_PIECE = 300


def cut_at_pauses(samples: Floats, longest: int) -> list[Floats]:
    """Pieces of at most ``longest`` samples, each cut at the quietest moment of its last third."""
    pieces, block = [], max(1, longest // _PAUSES_A_PIECE)
    while len(samples) > longest:
        blocks = samples[: longest // block * block].reshape(-1, block)
        first = 2 * len(blocks) // 3
        end = (first + int(blocks[first:].var(axis=1).argmin())) * block + (block + 1) // 2
        pieces.append(samples[:end])
        samples = samples[end:]
    return [*pieces, samples]
