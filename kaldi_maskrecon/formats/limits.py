"""How much any reader takes. The table in docs/formats.md is held to these numbers by a test."""

from kaldi_maskrecon.base.errors import MaskreconError


class Limit:
    def __init__(self, most: int, unit: str, fix: str) -> None:
        self.most, self.unit, self._fix = most, unit, fix

    def check(self, count: float, subject: str) -> None:
        if count > self.most:
            raise MaskreconError(f"{subject} is over the limit of {self.most} {self.unit}; {self._fix}")


_SPLIT = "the file is damaged, or the recording must be split"
_DAMAGED = "the file is damaged, so make it again"
_WRONG_FILE = "check that this is the right file"

TABLE_ENTRIES = Limit(1 << 26, "entries in a table", "split it")
KEY_BYTES = Limit(4096, "bytes in a key", _WRONG_FILE)
LINE_BYTES = Limit(1 << 24, "bytes in a line", _WRONG_FILE)
MATRIX_VALUES = Limit(1 << 28, "values in a matrix", _SPLIT)
MATRIX_COLUMNS = Limit(1 << 20, "columns in a matrix", "the file is damaged, or its frames are not rows")
GMM_VALUES = Limit(1 << 24, "values in an array of a DiagGmm", _DAMAGED)
AUDIO_SAMPLES = Limit(1 << 30, "samples in a recording that is held in memory", _SPLIT)
AUDIO_BYTES = Limit((1 << 32) - (1 << 16), "bytes of audio in a temporary copy", _SPLIT)
SPOOLED_SAMPLES = Limit(1 << 30, "samples in a channel", _SPLIT)
SPOOLED_BYTES = Limit(1 << 36, "bytes of spooled audio", _SPLIT)
AUDIO_CHANNELS = Limit(1024, "channels in a recording", _DAMAGED)
SAMPLE_RATE = Limit(1_000_000, "samples a second", _DAMAGED)
WAV_CHUNKS = Limit(4096, "chunks in a WAV header", _DAMAGED)
WAV_METADATA_BYTES = Limit(1 << 26, "bytes before or after a WAV's samples", _DAMAGED)
CONFIG_BYTES = Limit(1 << 20, "bytes in an option file", _WRONG_FILE)
YAML_VALUES = Limit(1 << 16, "values in a YAML file", "use fewer")
YAML_DEPTH = Limit(32, "levels of nesting in a YAML file", "flatten it")
