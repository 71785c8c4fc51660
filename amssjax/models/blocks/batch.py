"""The layers that see the whole batch, however many devices share it.

The training step runs under `shard_map` with the batch split over every mesh axis. These layers read those
axes from the context, so a network computes the same thing on one device as on a pod.
"""

from collections.abc import Callable

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import lax

from amssjax.models.kernels.dropout import Mask, draw_mask

Pair = tuple[jax.Array, jax.Array]


def batch_axes() -> tuple[str, ...]:
    """The mesh axes over which the batch is split. There are none outside `shard_map`."""
    return tuple(jax.sharding.get_abstract_mesh().manual_axes)


def example_keys(key: jax.Array, count: int) -> jax.Array:
    """A key for each of this device's examples, by its place in the global batch."""
    axes = batch_axes()
    examples = jnp.arange(count) + (lax.axis_index(axes) * count if axes else 0)
    return jax.vmap(jax.random.fold_in, (None, 0))(key, examples)


class Trainable(nn.Module, kw_only=True):  # type: ignore[call-arg]
    """A block with batch norm or dropout. `train` is a field, as `nn.remat` would trace an argument."""

    train: bool | None = None


def is_training(module: nn.Module, train: bool | None) -> bool:
    """Code from before `train` was an argument leaves it out, and trains by making `batch_stats` mutable."""
    return module.is_mutable_collection("batch_stats") if train is None else train


class BatchNorm(Trainable):
    """Synchronised batch norm over the last axis."""

    affine: bool = True
    fold: int = 1  # The last axis holds this many frames of each channel.
    momentum: float = 0.9
    epsilon: float = 1e-5

    def __call__(self, x: jax.Array) -> jax.Array:
        wide, axes = x.astype(jnp.float32), tuple(range(x.ndim - 1))
        scale, shift = self.affine_map(
            x.shape[-1] // self.fold, lambda: (wide.mean(axes), jnp.square(wide).mean(axes))
        )
        return (wide * jnp.tile(scale, self.fold) + jnp.tile(shift, self.fold)).astype(x.dtype)

    @nn.compact
    def affine_map(self, chan: int, moments: Callable[[], Pair]) -> Pair:
        """Each channel's scale and shift. `moments` gives this device's means and mean squares."""
        running_mean = self.variable("batch_stats", "mean", jnp.zeros, chan)
        running_var = self.variable("batch_stats", "var", jnp.ones, chan)
        mean, var = running_mean.value, running_var.value
        if is_training(self, self.train) and not self.is_initializing():
            mean, square = lax.pmean(jnp.stack(moments()).reshape(2, self.fold, chan).mean(1), batch_axes())
            var = jnp.maximum(square - jnp.square(mean), 0)
            running_mean.value += (1 - self.momentum) * (mean - running_mean.value)
            running_var.value += (1 - self.momentum) * (var - running_var.value)
        scale = lax.rsqrt(var + self.epsilon)
        bias: jax.Array | float = 0.0
        if self.affine:
            scale *= self.param("scale", nn.initializers.ones, (chan,))
            bias = self.param("bias", nn.initializers.zeros, (chan,))
        return scale, bias - mean * scale


class Dropout(Trainable):
    """Dropout whose mask depends on an example's place in the global batch, and not on its device."""

    rate: float

    @nn.compact
    def __call__(self, x: jax.Array) -> jax.Array:
        if not self.rate or not (self.has_rng("dropout") if self.train is None else self.train):
            return x
        keys = example_keys(self.make_rng("dropout"), len(x))
        keep = jax.vmap(lambda key: jax.random.bernoulli(key, 1 - self.rate, x.shape[1:]))(keys)
        return jnp.where(keep, x / (1 - self.rate), 0)


class HashedDropout(nn.Module):
    """The same for large arrays (batch, ..., row, column), with a cheaper mask. It acts when given a key."""

    rate: float

    def __call__(self, x: jax.Array) -> jax.Array:
        mask = self.mask(x.shape)
        return mask.apply(x) if mask else x

    def mask(self, shape: tuple[int, ...]) -> Mask | None:
        if not self.rate or not self.has_rng("dropout"):
            return None
        return draw_mask(example_keys(self.make_rng("dropout"), shape[0]), shape, self.rate)
