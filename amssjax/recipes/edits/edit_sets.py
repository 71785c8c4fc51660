"""Each effect on each set of sources, numbered but never listed: 40 sources have 10,700 sets of up to three.

The host and the device both work out an edit from its number. The synthesisers here need tables only for
each effect, and give what those with a table for each edit would.
"""

import math
from collections.abc import Sequence
from typing import Any

import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int

from amssjax.effects.effect import Effect
from amssjax.families.latent_mixer import synthesis as latents
from amssjax.language import Edit
from amssjax.recipes.edits import triples

Stems = Float[Array, "batch source samples 2"]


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


class SetSynthesiser:
    """Applies each effect to every source, after moving those that an edit spares into one more stem."""

    def __init__(self, edits: EditSets, sample_rate: int, effects: str, samples: int) -> None:
        self._edits, distinct = edits, list(dict.fromkeys(effect for effect, _ in edits.blocks))
        self._rows = np.array([distinct.index(effect) for effect, _ in edits.blocks])
        on_all = [Edit(effect, edits.named) for effect in distinct]
        self._whole = triples.Synthesiser(on_all, (*edits.sources, ""), sample_rate, effects, samples)

    def tables(self) -> triples.Tables:
        return self._whole.tables()

    def __call__(
        self, tables: triples.Tables, stems: Stems, edit_index: Int[Array, " batch"]
    ) -> tuple[Array, Array]:
        block, chosen = self._edits.locate(jnp.asarray(edit_index), jnp)
        named, spared = (jnp.where(mask[..., None, None], stems, 0) for mask in (chosen, ~chosen))
        moved = jnp.concatenate([named, spared.sum(1, keepdims=True)], 1)
        return self._whole(tables, moved, jnp.asarray(self._rows)[block])


class Rooms(Sequence[latents.Room]):
    """The dry room, and then two for each of `removals`: one that begins in silence, and one that rings."""

    def __init__(self, removals: EditSets) -> None:
        self.removals = removals

    def __len__(self) -> int:
        return 1 + 2 * len(self.removals)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(number := range(len(self))[index], range):
            return [self[each] for each in number]
        edit, ringing = divmod(number - 1, 2)
        return latents.Room(self.removals[edit].sources, bool(ringing)) if number else latents.Room()

    def locate(
        self, numbers: Int[Array, " batch"]
    ) -> tuple[Bool[Array, "batch source"], Bool[Array, " batch"]]:
        """On the device: the sources that have reverb in each of these rooms, and whether it rings."""
        edit, ringing = jnp.divmod(jnp.maximum(numbers - 1, 0), 2)
        return self.removals.locate(edit, jnp)[1] & (numbers > 0)[:, None], ringing > 0


class RoomSynthesiser:
    """Makes the tables of a batch's rooms on the device."""

    def __init__(self, rooms: Rooms, sample_rate: int, samples: int, stereo: bool) -> None:
        self._rooms = rooms
        self._dry = latents.LatentSynthesiser(rooms[:1], rooms.removals.sources, sample_rate, samples, stereo)

    def tables(self) -> latents.Tables:
        return self._dry.tables()

    def __call__(
        self, tables: latents.Tables, stems: Stems, room: Int[Array, " batch"]
    ) -> tuple[Array, Array]:
        reverberant, ringing = self._rooms.locate(room)
        return self._dry(
            tables._replace(reverberant=reverberant, ringing=ringing), stems, jnp.arange(len(room))
        )
