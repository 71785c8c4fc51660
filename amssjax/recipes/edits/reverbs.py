"""For `data.rooms`: each example gets its own reverb, at a random level and length, on the device."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float, Int

from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, rfft
from amssjax.dsp.reverb import wet_response
from amssjax.dsp.routing import routed, to_slots
from amssjax.effects.rooms import read_rooms, synthetic_tail
from amssjax.language import Task
from amssjax.recipes.edits.edit_sets import EditSets, Rooms

SYNTHETIC = "synthetic"  # The value of `data.rooms` that names no folder.

_SYNTHETIC_ROOMS = 64
_BENCHMARK_SHARE = 0.125
_DAMPING = 40.0  # Half the tails are shortened, by up to so many dB a second.

Stems = Float[Array, "batch source samples 2"]
Channels = Float[Array, "batch source chan samples"]


class Bank(NamedTuple):
    tails: Float[ArrayLike, "room chan samples"]
    shares: Float[ArrayLike, " room"]


class Reverbs:
    """The benchmark's reverb, synthetic rooms, and as often as those the recorded ones in `folder`."""

    def __init__(
        self, folder: str, sample_rate: int, samples: int, stereo: bool, decibels: Sequence[float]
    ) -> None:
        """`decibels` is the range of a tail's level against the direct sound."""
        self._decibels = decibels
        self._time, self._size = (
            (np.arange(samples) / sample_rate).astype(np.float32),
            fft_size(samples, samples),
        )
        rng = np.random.default_rng(0)
        kinds = [[synthetic_tail(rng, sample_rate, samples) for _ in range(_SYNTHETIC_ROOMS)]]
        if folder != SYNTHETIC:
            kinds.append([room.tail(sample_rate)[:samples] for room in read_rooms(folder)])
        shares = [(1 - _BENCHMARK_SHARE) / len(kinds) / len(kind) for kind in kinds for _ in kind]
        tails = [wet_response(sample_rate, samples), *(tail.T for kind in kinds for tail in kind)]
        padded = np.array(
            [np.pad(tail, ((0, 0), (0, samples - tail.shape[1]))) for tail in tails], np.float32
        )
        self.bank = Bank(
            padded if stereo else padded.mean(1, keepdims=True),
            np.array([_BENCHMARK_SHARE, *shares], np.float32),
        )

    def __call__(
        self, bank: Bank, key: jax.Array, stems: Float[Array, "source samples 2"]
    ) -> Float[Array, "source chan 2*samples"]:
        """What one drawn room adds to each stem, and how it rings on. A mono stem stays mono."""
        tails, shares = map(jnp.asarray, bank)
        room_key, level_key, length_key = jax.random.split(key, 3)
        damping = jnp.maximum(jax.random.uniform(length_key, minval=-_DAMPING, maxval=_DAMPING), 0)
        tail = tails[jax.random.choice(room_key, len(tails), p=shares)] * 10 ** (-damping * self._time / 20)
        left, right, response = stems[:, None, :, 0], stems[:, None, :, 1], rfft(tail, self._size)
        response = jnp.where(jnp.all(left == right, -1, keepdims=True), response.mean(0), response)
        wet = irfft(rfft((left + right) / 2, self._size) * response, self._size)[..., : 2 * len(self._time)]
        wet = jnp.pad(wet, ((0, 0), (0, 0), (0, 2 * len(self._time) - wet.shape[-1])))
        level = 10 ** (jax.random.uniform(level_key, minval=self._decibels[0], maxval=self._decibels[1]) / 20)
        wanted, found = jnp.square(stems).sum(1).mean(1), jnp.square(wet).sum(2).mean(1)
        return wet * (level * jnp.sqrt(wanted / (found + 1e-12 * wanted + 1e-30)))[:, None, None]


class LatentsInRooms:
    """Gives what a `LatentSynthesiser` does: the direct sound and the reverb of each source."""

    def __init__(self, rooms: Rooms, reverbs: Reverbs) -> None:
        self._rooms, self._reverbs = rooms, reverbs
        self._slots = max(size for _, size in rooms.removals.blocks)

    def tables(self) -> Bank:
        return self._reverbs.bank

    def __call__(
        self, bank: Bank, stems: Stems, room: Int[Array, " batch"], keys: jax.Array
    ) -> tuple[Channels, Channels]:
        reverberant, ringing = self._rooms.locate(room)
        sends, direct = to_slots(reverberant, self._slots), stems.swapaxes(2, 3)
        wet = jax.vmap(self._reverbs, (None, 0, 0))(bank, keys, routed(sends, direct).swapaxes(2, 3))
        during, after = jnp.split(wet, 2, axis=-1)
        direct = direct if wet.shape[2] == 2 else (direct[:, :, :1] + direct[:, :, 1:]) / 2
        return direct, routed(sends.swapaxes(1, 2), during + after * ringing[:, None, None, None])


class TriplesInRooms:
    """Gives the input and the target of `synthesiser`, but makes those of dereverb anew."""

    def __init__(self, synthesiser: Any, edits: EditSets, reverbs: Reverbs) -> None:
        self._synthesiser, self._edits, self._reverbs = synthesiser, edits, reverbs
        self._removes = np.array([effect.task == Task.dereverb for effect, _ in edits.blocks])

    def tables(self) -> tuple[Any, Bank]:
        return self._synthesiser.tables(), self._reverbs.bank

    def __call__(
        self, tables: tuple[Any, Bank], stems: Stems, edit: Int[Array, " batch"], keys: jax.Array
    ) -> tuple[Array, Array]:
        given, target = self._synthesiser(tables[0], stems, edit)
        block, named = self._edits.locate(edit, jnp)
        wet = jax.vmap(self._reverbs, (None, 0, 0))(tables[1], keys, stems * named[..., None, None])
        dry = stems.sum(1)
        heard = dry + wet[..., : dry.shape[1]].sum(1).swapaxes(1, 2)
        peak = jnp.maximum(jnp.maximum(jnp.abs(dry), jnp.abs(heard)).max((1, 2), keepdims=True), 1)
        removes = jnp.asarray(self._removes)[block][:, None, None]
        return jnp.where(removes, heard / peak, given), jnp.where(removes, dry / peak, target)
