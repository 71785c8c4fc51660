"""The levels at which one source is mixed with unrelated others (Mancusi's thesis, section 2.1.3)."""

import dataclasses
from collections.abc import Sequence

from ml_collections import ConfigDict

from amssjax.errors import UserError, did_you_mean


@dataclasses.dataclass(frozen=True)
class Foreground:
    """`source` is an index. Each gain is a range, and the background is all the other sources."""

    source: int
    gain: Sequence[float]
    background_gain: Sequence[float]

    @classmethod
    def of(cls, config: ConfigDict, sources: Sequence[str]) -> "Foreground | None":
        data = config.data
        if not data.foreground:
            return None
        if data.foreground not in sources:
            raise UserError(
                f"There is no source '{data.foreground}' (data.foreground). "
                f"{did_you_mean(data.foreground, sources)}"
            )
        return cls(sources.index(data.foreground), tuple(data.foreground_gain), tuple(data.background_gain))

    def range_of(self, source: int) -> Sequence[float]:
        return self.gain if source == self.source else self.background_gain

    def mean_gain(self, source: int) -> float:
        """That at which validation and evaluation mix it."""
        return sum(self.range_of(source)) / 2
