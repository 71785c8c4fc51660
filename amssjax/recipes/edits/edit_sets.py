"""Each effect on each set of sources, numbered but never listed: 40 sources have 10,700 sets of up to three.

The host and the device both work out an edit from its number.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from ml_collections import ConfigDict

from amssjax.effects.effect import Effect
from amssjax.errors import UserError
from amssjax.language import Edit

_FEW_SETS = 41  # Up to three of six sources.
_MOST_PROMPTS = 2**31 - 1  # A batch numbers them in 32 bits.


class EditSets(Sequence[Edit]):
    """Block after block. A block is an effect and a size, and has its sets in the order of `combinations`."""

    def __init__(
        self, blocks: Sequence[tuple[Effect, int]], sources: Sequence[str], named: Sequence[str]
    ) -> None:
        """The sets are of the `named` among `sources`."""
        self.blocks, self.sources, self.named = tuple(blocks), tuple(sources), tuple(named)
        self.counts = np.array([math.comb(len(named), size) for _, size in blocks], np.int64)
        self.starts = np.cumsum(self.counts) - self.counts
        self._sizes = np.array([size for _, size in blocks], int)
        # For each source, how many named ones follow it; -1 if it is not named itself.
        self._after = np.array([self.named[::-1].index(s) if s in named else -1 for s in sources])
        sizes = range(1, self._sizes.max(initial=0) + 1)
        self._binomials = {k: np.array([math.comb(n, k) for n in range(len(named))]) for k in sizes}

    @property
    def are_few(self) -> bool:
        """Whether to list every edit after all, which makes a step cheaper."""
        return sum(math.comb(len(self.named), size) for size in set(self._sizes)) <= _FEW_SETS

    def __len__(self) -> int:
        return int(self.counts.sum())

    def __getitem__(self, index: Any) -> Any:
        if isinstance(numbers := range(len(self))[index], range):
            return [self[number] for number in numbers]
        (block,), (chosen,) = self.locate(np.array([numbers]), np)
        return Edit(self.blocks[block][0], [self.sources[place] for place in np.flatnonzero(chosen)])

    def locate(self, numbers: Any, xp: Any) -> tuple[Any, Any]:
        """The block of each edit, and whether it names each source. `xp` is NumPy or `jax.numpy`.

        The count of later sets in its block is, in the combinatorial number system, the set itself.
        """
        block = (self.starts <= numbers[:, None]).sum(1) - 1
        later, size = (
            xp.asarray(self.starts + self.counts - 1)[block] - numbers,
            xp.asarray(self._sizes)[block],
        )
        chosen = xp.zeros((len(numbers), len(self.sources)), bool)
        for k, binomials in reversed(self._binomials.items()):
            after = (binomials <= later[:, None]).sum(1) - 1
            chosen = chosen | ((k <= size)[:, None] & (self._after == after[:, None]))
            later = later - (k <= size) * xp.asarray(binomials)[after]
        return block, chosen


def set_sizes(config: ConfigDict, named: Sequence[str]) -> range:
    """The lengths of the lists of sources that a description may have."""
    return range(1, min(config.data.max_sources, len(named)) + 1)


def check_count(prompts: int, config: ConfigDict) -> None:
    if prompts > _MOST_PROMPTS:
        raise UserError(
            f"Lists of up to {config.data.max_sources} of these sources make {prompts:.1e} descriptions, "
            "which is too many. Lower data.max_sources, or join sources with --sources."
        )
