"""Fully connected layers along frequency: the TDF, and LaSAFT's attention over several of them."""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.blocks.batch import BatchNorm, Trainable
from amssjax.models.kernels import products
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features

Shares = Float[Array, "batch expansion"]


class TDF(Trainable):
    """Two layers across the bins of each frame and channel, each with batch norm and ReLU.

    With `shares`, which must not be negative, each bin has that many outputs, and they are mixed into one.
    """

    bottleneck: int | None = 16  # None leaves out the first layer.
    min_hidden: int = 16
    layout: Layout = Layout.PLAIN
    fold: int = 1

    @nn.compact
    def __call__(self, x: Features, shares: Shares | None = None) -> Features:
        batch, time, freq, chan = x.shape
        outputs = freq * (1 if shares is None else shares.shape[1])
        widths = [
            freq,
            *([max(outputs // self.bottleneck, self.min_hidden)] if self.bottleneck else []),
            outputs,
        ]
        kernels = [
            self.param(f"kernel_{n}", nn.initializers.lecun_normal(), (widths[n], widths[n + 1])).astype(
                x.dtype
            )
            for n in range(len(widths) - 1)
        ]
        norms = [BatchNorm(fold=self.fold, train=self.train, name=f"norm_{n}") for n in range(len(kernels))]
        if self.layout == Layout.TILED and self.bottleneck:
            return _by_rows(x, kernels, norms, jnp.ones((batch, 1)) if shares is None else shares)
        for kernel, norm in zip(kernels, norms, strict=True):
            x = nn.relu(norm(jnp.einsum("btfc,fg->btgc", x, kernel)))
        if shares is None:
            return x
        x = x.reshape(batch, time, freq, -1, chan)
        if self.layout == Layout.CUDNN:  # A product would first transpose all of x, and a sum is fused.
            return (x * shares[:, None, None, :, None]).sum(3).astype(x.dtype)
        return jnp.einsum("btfic,bi->btfc", x, shares.astype(x.dtype))


def _by_rows(x: Features, kernels: list[jax.Array], norms: list[BatchNorm], shares: Shares) -> Features:
    """The TDF on a CPU, where each pass over the wide output costs as much as a matrix product.

    The last batch norm's moments are computed from the narrow hidden layer. Its scale and shift, and the
    shares, are then multiplied into the operands of the last product.
    """
    batch, time, freq, chan = x.shape
    rows = products.swap_axes(x, 2, 3).reshape(-1, freq)
    hidden = products.matmul(rows, kernels[0]).reshape(batch, time, chan, -1).astype(jnp.float32)
    scale, shift = norms[0].affine_map(chan, lambda: (hidden.mean((0, 1, 3)), (hidden**2).mean((0, 1, 3))))
    hidden = nn.relu(hidden * scale[:, None] + shift[:, None])
    kernel = kernels[1].astype(jnp.float32)

    def moments() -> tuple[jax.Array, jax.Array]:
        weighted = products.matmul(hidden.reshape(-1, len(kernel)), kernel @ kernel.T / kernel.shape[1])
        squares = (weighted.reshape(hidden.shape) * hidden).sum(-1)
        return hidden.mean((0, 1)) @ kernel.mean(1), squares.mean((0, 1))

    scale, shift = norms[1].affine_map(chan, moments)
    shifts = jnp.broadcast_to(shift[:, None], (batch, time, chan, 1))
    hidden = jnp.concatenate([hidden * scale[:, None], shifts], axis=-1).reshape(batch, time * chan, -1)
    columns = jnp.concatenate([kernel, jnp.ones_like(kernel[:1])]).reshape(len(kernel) + 1, freq, -1)
    mixed = jax.lax.map(
        lambda example: products.rectified_sum(example[0], list(jnp.moveaxis(columns * example[1], -1, 0))),
        (hidden, shares),
    )
    return products.swap_axes(mixed.reshape(batch, time, chan, freq), 2, 3).astype(x.dtype)


class LaSAFT(Trainable):
    """Adds to x one TDF output for each latent instrument, weighted by its match with the condition."""

    instruments: int = 6
    key_size: int = 32
    bottleneck: int = 16
    min_hidden: int = 16
    layout: Layout = Layout.PLAIN
    fold: int = 1

    @nn.compact
    def __call__(self, x: Features, condition: Float[Array, "batch embed"]) -> Features:
        keys = self.param("keys", nn.initializers.normal(1.0), (self.key_size, self.instruments))
        query = nn.Dense(self.key_size, name="query")(condition)
        attention = nn.softmax(query @ keys / self.key_size**0.5)
        tdf = TDF(self.bottleneck, self.min_hidden, self.layout, self.fold, train=self.train, name="tdf")
        return x + tdf(x, attention)
