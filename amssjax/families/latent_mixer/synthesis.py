"""Makes the true latent sources of a batch from stems, on the device: each stem, and its reverb."""

from collections.abc import Sequence
from typing import NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, ArrayLike, Bool, Float, Int

from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, rfft
from amssjax.dsp.reverb import wet_response
from amssjax.dsp.routing import routed, to_slots


class Room(NamedTuple):
    """The sources that have reverb, and whether it rings already when the crop begins."""

    sources: tuple[str, ...] = ()
    ringing: bool = False


class Tables(NamedTuple):
    reverberant: Bool[ArrayLike, "room source"]
    ringing: Bool[ArrayLike, " room"]
    reverb: Float[ArrayLike, "2 chan bins"]  # Real and imaginary parts


class LatentSynthesiser:
    """Puts crops of `samples` samples in `rooms`. Without `stereo`, it keeps the mean of their channels."""

    def __init__(
        self, rooms: Sequence[Room], sources: Sequence[str], sample_rate: int, samples: int, stereo: bool
    ) -> None:
        self._size, self._stereo = fft_size(samples, samples), stereo
        # Only so many sources are convolved. With no reverb in `rooms`, a caller's tables may name any.
        self._slots = max(len(room.sources) for room in rooms) or len(sources)
        response = wet_response(sample_rate, samples)
        spectrum = np.fft.rfft(response if stereo else response.mean(0, keepdims=True), self._size)
        self._tables = Tables(
            np.array([[source in room.sources for source in sources] for room in rooms]),
            np.array([room.ringing for room in rooms]),
            np.array([spectrum.real, spectrum.imag], np.float32),
        )

    def tables(self) -> Tables:
        return self._tables

    def __call__(
        self, tables: Tables, stems: Float[Array, "batch source samples 2"], room: Int[Array, " batch"]
    ) -> tuple[Float[Array, "batch source chan samples"], Float[Array, "batch source chan samples"]]:
        """The direct sound and the reverb of each source."""
        reverberant, ringing, reverb = map(jnp.asarray, tables)
        left, right, samples = stems[..., None, :, 0], stems[..., None, :, 1], stems.shape[2]
        middle, response = (left + right) / 2, jax.lax.complex(*reverb)
        sends = to_slots(reverberant[room], self._slots)
        mono = (sends & jnp.all(left == right, (2, 3))[:, None]).any(2)
        response = jnp.where(mono[..., None, None], response.mean(0), response)
        wet = irfft(rfft(routed(sends, middle), self._size) * response, self._size)
        # The tail of the crop's own reverb stands in for that of the music before it.
        tail = wet[..., samples : 2 * samples] * ringing[room][:, None, None, None]
        direct = jnp.concatenate([left, right], axis=2) if self._stereo else middle
        return direct, routed(sends.swapaxes(1, 2), wet[..., :samples] + tail)
