"""Makes the input and the target of a batch of edits from stems, on the device."""

from collections.abc import Sequence

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int

from amssjax.language import Edit, Task
from amssjax.models.interfaces import Audio
from amssjax.recipes.edits.desk import Desk, Tables
from amssjax.recipes.edits.edit_sets import EditSets
from amssjax.recipes.rooms import Reverbs

Stems = Float[Array, "batch source samples 2"]


class Synthesiser:
    """Applies `edits` to crops of `samples` samples, whose stems are in the order of `sources`.

    With `reverbs`, which needs `EditSets`, each example of dereverb is put in a room of its own.
    """

    def __init__(
        self,
        edits: Sequence[Edit],
        sources: Sequence[str],
        sample_rate: int,
        effects: str,
        samples: int,
        reverbs: Reverbs | None = None,
    ) -> None:
        self.edits, self.sources, self.samples, self._reverbs = edits, tuple(sources), samples, reverbs
        self.sample_rate, self.effects = sample_rate, effects
        self._sets, self._rows = edits if isinstance(edits, EditSets) else None, None
        if self._sets is not None and not self._sets.are_few:
            # Each effect is listed once, on every source. Those that an edit spares go into one more stem.
            distinct = list(dict.fromkeys(effect for effect, _ in self._sets.blocks))
            self._rows = np.array([distinct.index(effect) for effect, _ in self._sets.blocks])
            edits, sources = [Edit(effect, self._sets.named) for effect in distinct], (*sources, "")
        self._desk = Desk(edits, sources, sample_rate, effects, samples)

    def tables(self) -> Tables:
        """Pass these as an argument of the jitted step: as constants they would swell the program."""
        return self._desk.tables._replace(rooms=self._reverbs.bank if self._reverbs else None)

    def __call__(
        self, tables: Tables, stems: Stems, edit_index: Int[Array, " batch"], keys: jax.Array | None = None
    ) -> tuple[Audio, Audio]:
        """The input and the target of each example, divided by their common peak where it exceeds 1."""
        if stems.shape[1:] != (len(self.sources), self.samples, 2):
            raise ValueError(
                f"Expected {len(self.sources)} stems of {self.samples} x 2, not {stems.shape[1:]}."
            )
        if self._sets is None:
            return self._desk(tables, stems, edit_index)
        block, chosen = self._sets.locate(jnp.asarray(edit_index), jnp)
        named, spared = (jnp.where(mask[..., None, None], stems, 0) for mask in (chosen, ~chosen))
        if self._rows is None:
            given, target = self._desk(tables, stems, edit_index)
        else:
            moved = jnp.concatenate([named, spared.sum(1, keepdims=True)], 1)
            given, target = self._desk(tables, moved, jnp.asarray(self._rows)[block])
        if self._reverbs is None or tables.rooms is None:
            return given, target
        assert keys is not None
        wet, dry = jax.vmap(self._reverbs, (None, 0, 0))(tables.rooms, keys, named), stems.sum(1)
        heard = dry + wet[..., : self.samples].sum(1).swapaxes(1, 2)
        peak = jnp.maximum(jnp.maximum(jnp.abs(dry), jnp.abs(heard)).max((1, 2), keepdims=True), 1)
        removes = jnp.array([effect.task == Task.dereverb for effect, _ in self._sets.blocks])[
            block, None, None
        ]
        return jnp.where(removes, heard / peak, given), jnp.where(removes, dry / peak, target)
