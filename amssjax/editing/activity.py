"""When a stem is playing: its RMS level against a threshold (Mancusi's thesis, section 2.2)."""

import dataclasses
from collections.abc import Iterator, Sequence

import numpy as np
from jaxtyping import Float

from amssjax.dsp.streams import BlockQueue, Blocks, pad
from amssjax.errors import UserError

THRESHOLD = 0.015  # The thesis found this by grid search, for vocals that Demucs had separated.

# The thesis takes librosa's defaults: centred frames of 2048 samples, 512 apart, here as at 22,050 Hz.
_HOP_SECONDS = 512 / 22_050
_HOPS_PER_FRAME = 4


@dataclasses.dataclass(frozen=True, order=True)
class Interval:
    start: float
    end: float
    source: str


def check_gap(min_gap: float) -> None:
    if not min_gap >= 0:
        raise UserError(f"The shortest pause is {min_gap:g} s. Give 0 or more seconds.")


@dataclasses.dataclass(frozen=True)
class Curves:
    """A level or a probability for each source of a recording, at every multiple of `hop` samples."""

    values: Float[np.ndarray, "frames names"]
    names: Sequence[str]
    hop: int
    sample_rate: int
    seconds: float

    def intervals(self, threshold: float, min_gap: float = 0.0) -> list[Interval]:
        """Where each is above `threshold`, in order of time. Pauses under `min_gap` seconds are bridged."""
        found = []
        for name, curve in zip(self.names, self.values.T, strict=True):
            above = np.flatnonzero(curve > threshold)
            pauses = (np.diff(above) - 1) * self.hop >= max(min_gap * self.sample_rate, 1)
            runs = np.split(above, np.flatnonzero(pauses) + 1) if len(above) else []
            found += [Interval(self._time(run[0] - 0.5), self._time(run[-1] + 0.5), name) for run in runs]
        return sorted(found)

    def _time(self, frame: float) -> float:
        beyond = frame > len(self.values) - 1
        return self.seconds if beyond else max(float(frame), 0.0) * self.hop / self.sample_rate


class Counted:
    """A stream, and how many samples of it have been read."""

    def __init__(self, blocks: Blocks) -> None:
        self._blocks, self.samples = blocks, 0

    def __iter__(self) -> Blocks:
        for block in self._blocks:
            self.samples += len(block)
            yield block


def levels(blocks: Blocks, hop: int) -> Iterator[Float[np.ndarray, "frames stems"]]:
    """The RMS of `[samples, stems, channels]` over both channels, in frames centred on multiples of `hop`."""
    queue, powers = BlockQueue(blocks), None
    for block in queue.pieces(256 * hop):
        # The frames at the two ends reach two hops into silence.
        hops = len(block) // hop + (_HOPS_PER_FRAME // 2 if queue.ended() else 0)
        squares = pad(np.square(block).mean(axis=-1), hops * hop)
        before = (
            np.zeros((_HOPS_PER_FRAME // 2, block.shape[1]))
            if powers is None
            else powers[1 - _HOPS_PER_FRAME :]
        )
        powers = np.concatenate([before, squares.reshape(hops, hop, -1).mean(axis=1)])
        yield np.sqrt(np.lib.stride_tricks.sliding_window_view(powers, _HOPS_PER_FRAME, axis=0).mean(axis=-1))


def measure_levels(blocks: Blocks, sample_rate: int, names: Sequence[str]) -> Curves:
    hop, stream = round(_HOP_SECONDS * sample_rate), Counted(blocks)
    values = np.concatenate([np.zeros((0, len(names))), *levels(iter(stream), hop)])
    return Curves(values, names, hop, sample_rate, stream.samples / sample_rate)
