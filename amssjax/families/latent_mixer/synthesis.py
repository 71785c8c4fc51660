"""Makes the true latent sources of a batch from stems, on the device: each stem, and its reverb."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Bool, Float, Int, Shaped

from amssjax.dsp.convolution import fft_size
from amssjax.dsp.fourier import irfft, rfft
from amssjax.dsp.reverb import wet_response
from amssjax.recipes.edits.edit_sets import EditSets
from amssjax.recipes.rooms import Reverbs

Channels = Float[Array, "batch source chan samples"]


class ReverbPlan(NamedTuple):
    """The sources that have reverb, and whether it rings already when the crop begins."""

    sources: tuple[str, ...] = ()
    ringing: bool = False


class ReverbPlans(Sequence[ReverbPlan]):
    """The dry plan, and then two for each of `removals`: one that begins in silence, and one that rings."""

    def __init__(self, removals: EditSets) -> None:
        self.removals = removals

    def __len__(self) -> int:
        return 1 + 2 * len(self.removals)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(number := range(len(self))[index], range):
            return [self[each] for each in number]
        edit, ringing = divmod(number - 1, 2)
        return ReverbPlan(self.removals[edit].sources, bool(ringing)) if number else ReverbPlan()


class LatentSynthesiser:
    """Follows the plans in `rooms`. Without `stereo`, it keeps the mean of the channels.

    With `reverbs`, each example has a room of its own, in place of the benchmark's reverb.
    """

    def __init__(
        self,
        rooms: Sequence[ReverbPlan],
        sources: Sequence[str],
        sample_rate: int,
        samples: int,
        stereo: bool,
        reverbs: Reverbs | None = None,
    ) -> None:
        self._plans, self._sources, self._stereo, self._reverbs = rooms, sources, stereo, reverbs
        self._size, response = fft_size(samples, samples), wet_response(sample_rate, samples)
        spectrum = np.fft.rfft(response if stereo else response.mean(0, keepdims=True), self._size)
        self._response = np.array([spectrum.real, spectrum.imag], np.float32)

    def tables(self) -> Any:
        return self._reverbs.bank if self._reverbs else self._response

    def __call__(
        self,
        tables: Any,
        stems: Float[Array, "batch source samples 2"],
        room: Int[Array, " batch"],
        keys: jax.Array | None = None,
    ) -> tuple[Channels, Channels]:
        """The direct sound and the reverb of each source, in the plan that `room` numbers."""
        left, right, samples = stems[..., None, :, 0], stems[..., None, :, 1], stems.shape[2]
        middle, both = (left + right) / 2, jnp.concatenate([left, right], axis=2)
        direct = both if self._stereo else middle
        if not any(plan.sources for plan in self._plans):
            return direct, jnp.zeros_like(direct)
        sends, ringing = self._locate(room)
        if self._reverbs:
            assert keys is not None
            wet = jax.vmap(self._reverbs, (None, 0, 0))(tables, keys, routed(sends, both).swapaxes(2, 3))
        else:
            response, mono = (
                jax.lax.complex(*tables),
                (sends & jnp.all(left == right, (2, 3))[:, None]).any(2),
            )
            response = jnp.where(mono[..., None, None], response.mean(0), response)
            wet = irfft(rfft(routed(sends, middle), self._size) * response, self._size)
        # The tail of the crop's own reverb stands in for that of the music before it.
        tail = wet[..., samples : 2 * samples] * ringing[:, None, None, None]
        return direct, routed(sends.swapaxes(1, 2), wet[..., :samples] + tail)

    def _locate(
        self, numbers: Int[Array, " batch"]
    ) -> tuple[Bool[Array, "batch slot source"], Bool[Array, " batch"]]:
        """The sources that have reverb, in as few slots as any plan needs, and whether it rings."""
        if isinstance(plans := self._plans, ReverbPlans):
            edit, ringing = jnp.divmod(jnp.maximum(numbers - 1, 0), 2)
            reverberant = plans.removals.locate(edit, jnp)[1] & (numbers > 0)[:, None]
            return to_slots(reverberant, len(plans[-1].sources)), ringing > 0
        reverberant = jnp.array([[source in plan.sources for source in self._sources] for plan in plans])
        slots = max(len(plan.sources) for plan in plans)
        return to_slots(reverberant[numbers], slots), jnp.array([plan.ringing for plan in plans])[numbers]


def to_slots(chosen: Bool[Array, "batch source"], slots: int) -> Bool[Array, "batch slot source"]:
    """Sends the chosen sources to the first slots, so that only those need be processed."""
    return chosen[:, None] & (jnp.cumsum(chosen, 1)[:, None] == np.arange(1, slots + 1)[:, None])


def routed(
    sends: Bool[Array, "batch output input"], audio: Shaped[Array, "batch input *rest"]
) -> Shaped[Array, "batch output *rest"]:
    sends = sends.reshape(*sends.shape, *[1] * (audio.ndim - 2))
    terms = [jnp.where(sends[:, :, n], audio[:, n, None], 0) for n in range(audio.shape[1])]
    return sum(terms[1:], terms[0])
