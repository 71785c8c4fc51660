"""For `data.rooms`: each example gets its own reverb, at a random level and length, on the device."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Float

from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, rfft
from amssjax.dsp.reverb import wet_response
from amssjax.effects.rooms import read_rooms, synthetic_tail
from amssjax.language import Task
from amssjax.models.blocks.batch import example_keys
from amssjax.training.objective import Batch
from amssjax.weights.model_file import Model

SYNTHETIC = "synthetic"  # The value of `data.rooms` that names no folder.

_SYNTHETIC_ROOMS = 64
_BENCHMARK_SHARE = 0.125
_DAMPING = 40.0  # Half the tails are shortened, by up to so many dB a second.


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


def reverbs_for(model: Model, stereo: bool = True) -> Reverbs | None:
    """None if the model learns no dereverb, or learns it on the benchmark's reverb alone."""
    config = model.config
    if not config.data.rooms or Task.dereverb not in model.tasks:
        return None
    return Reverbs(config.data.rooms, config.sample_rate, model.chunk_samples, stereo, config.data.room_level)


def room_keys(batch: Batch, key: jax.Array) -> jax.Array:
    """A key for each example. One that is validated has the same, whatever the size of its batch."""
    key = jax.random.split(key)[1]
    if "example" in batch:
        return jax.vmap(jax.random.fold_in, (None, 0))(key, batch["example"])
    return example_keys(key, len(batch["stems"]))
