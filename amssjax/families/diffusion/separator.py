"""A denoiser as a separator, and as a generator of stems: both sample, under a guide."""

import functools
from collections.abc import Sequence

import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float, UInt32
from ml_collections import ConfigDict

from amssjax.errors import UserError, did_you_mean
from amssjax.families.diffusion import sampler
from amssjax.families.diffusion.network import MSDM, SEPARATION_SETTINGS
from amssjax.families.diffusion.sampler import Dirac, Gaussian, Guide, Noise, Number, Schedule
from amssjax.models.interfaces import (
    Audio,
    AudioSpec,
    Denoiser,
    MonoStems,
    NoiseLevels,
    Part,
    Parts,
    Separator,
    Variables,
)
from amssjax.models.precision import products

Keys = UInt32[Array, "row 2"]  # The data of a key for each row, so that no row depends on the others.


class DiffusionSeparator(Denoiser, Separator):
    """Separates one channel at a time. Both channels get the same noise, which keeps them alike."""

    runner = "amssjax.families.diffusion.sampling:SamplingRunner"
    separation_settings = SEPARATION_SETTINGS

    def __init__(self, network: MSDM, config: ConfigDict, sources: Sequence[str]) -> None:
        self.network, self._config, self.parts = network, config, tuple(map(Part, sources))
        self.spec = AudioSpec(network.sample_rate, network.segment, network.overlap, channels=1)
        self.joint = not network.independent
        dependent = network.dependent or ("bass" if "bass" in sources else sources[-1])
        if dependent not in sources:
            raise UserError(
                f"model.dependent is '{dependent}', no source. {did_you_mean(dependent, sources)}"
            )
        self._dependent = list(sources).index(dependent)

    def initialise(self, key: jax.Array) -> Variables:
        return dict(self.network.init(key, jnp.zeros((1, len(self.parts), self.spec.segment)), jnp.ones(1)))

    def denoise(self, variables: Variables, noisy: MonoStems, sigma: NoiseLevels) -> MonoStems:
        with products(self._config):
            return self.network.apply(variables, noisy, sigma)  # type: ignore[return-value]

    @property
    def separation_schedule(self) -> Schedule:
        network = self.network
        usual = 20.0 if self.joint and network.likelihood == "dirac" else 40.0
        churn = usual if network.churn is None else network.churn
        return Schedule(network.highest_noise, network.steps, churn, network.corrections)

    @property
    def is_unstable(self) -> bool:
        """A guide's pull grows with the number of stems, and steps that are too long for it diverge."""
        stems, network = len(self.parts), self.network
        stiffness = stems if network.likelihood == "dirac" else 1 + stems / (2 * network.gaussian_width**2)
        return self.separation_schedule.overshoots(stiffness)

    def generation_schedule(self, partial: bool) -> Schedule:
        network, (steps, churn) = self.network, (256, 10.0) if partial else (150, 20.0)
        churn = churn if network.generation_churn is None else network.generation_churn
        steps = network.generation_steps or steps
        return Schedule(network.generation_noise, steps, churn, network.generation_corrections)

    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        guide, keys = self.separation_task(mixture, key)
        schedule, samples = self.separation_schedule, mixture.shape[1]
        x = self.descend(
            variables, guide, keys, self.start(keys, schedule, samples), 0, schedule.steps, schedule
        )
        return self.separated(guide, x, mixture.shape[2])

    def separation_task(
        self, mixture: Float[Array, "batch samples chan"], key: jax.Array | None = None
    ) -> tuple[Guide, Keys]:
        """A row for each example, channel and draw. The noise follows from the key and from the audio.

        So a segment's result does not depend on its place in a batch, and no two segments share their noise.
        """
        network, (batch, samples, channels) = self.network, mixture.shape
        key = jax.random.key(network.seed) if key is None else key
        checksums = lax.bitcast_convert_type(mixture[..., 0].astype(jnp.float32), jnp.uint32).sum(1)
        keys = jax.vmap(lambda n: jax.random.split(jax.random.fold_in(key, n), network.draws))(checksums)
        data = jax.random.key_data(keys).repeat(channels, 0).reshape(batch * channels * network.draws, -1)
        rows = mixture.swapaxes(1, 2).reshape(-1, 1, samples).repeat(network.draws, 0)
        if network.likelihood == "dirac":
            return Dirac(rows, self._dependent), data
        return Gaussian(rows, network.gaussian_width), data

    def separated(self, guide: Guide, x: MonoStems, channels: int) -> Float[Array, "_ part samples chan"]:
        """The parts, from the rows of a `separation_task` at the last level."""
        stems = guide.impose(x).reshape(-1, channels, self.network.draws, *x.shape[1:]).mean(2)
        return jnp.moveaxis(stems, 1, -1)

    def start(self, keys: Keys, schedule: Schedule, samples: int) -> MonoStems:
        return sampler.start(schedule, self._noise(keys, samples))

    def descend(
        self,
        variables: Variables,
        guide: Guide,
        keys: Keys,
        x: MonoStems,
        first: Number,
        last: Number,
        schedule: Schedule,
    ) -> MonoStems:
        def denoise(x: MonoStems, sigma: jax.Array) -> MonoStems:
            return self.denoise(variables, x, jnp.full(len(x), sigma))

        return sampler.descend(denoise, guide, schedule, self._noise(keys, x.shape[-1]), x, first, last)

    def _noise(self, keys: Keys, samples: int) -> Noise:
        def draw(key: jax.Array, number: Number) -> jax.Array:
            return jax.random.normal(jax.random.fold_in(key, number), (len(self.parts), samples))

        return functools.partial(jax.vmap(draw, (0, None)), jax.random.wrap_key_data(keys))
