"""Conditions a U-Net on the source, by generated weights or a switch (Choi's thesis, 4.3.2 and 4.4.1)."""

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float, Int

from amssjax.models.blocks.batch import BatchNorm, Dropout, Trainable
from amssjax.models.blocks.pocm import PoCMWeights
from amssjax.models.blocks.tdf import TDF
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features


class ConditionGenerator(Trainable):
    """Three dense layers that each double the width, then the weights for each of `blocks` blocks."""

    blocks: int
    channels: int
    diagonal: bool  # FiLM's scales, in place of whole kernels.

    @nn.compact
    def __call__(self, x: Float[Array, "batch embed"]) -> list[PoCMWeights]:
        for layer in range(3):
            x = nn.relu(nn.Dense(2 * x.shape[-1], name=f"dense_{layer}")(x))
            if layer:
                x = BatchNorm(train=self.train, name=f"norm_{layer}")(Dropout(0.5, train=self.train)(x))

        def generate(name: str, rows: int) -> Float[Array, "batch block row chan"]:
            flat = nn.Dense(self.blocks * rows * self.channels, name=name)(x)
            if not self.diagonal:
                flat = BatchNorm(affine=False, train=self.train, name=f"{name}_norm")(flat)
            return flat.reshape(len(x), self.blocks, rows, self.channels)

        kernels, biases = generate("gamma", 1 if self.diagonal else self.channels), generate("beta", 1)
        return [PoCMWeights(kernels[:, block], biases[:, block, 0]) for block in range(self.blocks)]


class SwitchedTDF(Trainable):
    """x + TDF(x), with the TDF of each example's source.

    All the TDFs run on the whole batch, so that their norms have statistics whichever sources it holds.
    """

    sources: int
    bottleneck: int
    min_hidden: int
    layout: Layout
    fold: int = 1

    @nn.compact
    def __call__(self, x: Features, source: Int[Array, "batch 1"]) -> Features:
        stacked = nn.vmap(
            TDF,
            variable_axes={"params": 0, "batch_stats": 0},
            split_rngs={"params": True},
            in_axes=None,  # type: ignore[arg-type]
            axis_size=self.sources,
        )
        tdf = stacked(self.bottleneck, self.min_hidden, self.layout, self.fold, train=self.train, name="tdf")
        every = tdf(x)
        chosen = jnp.arange(self.sources)[:, None] == source[:, 0]
        return x + jnp.where(chosen[..., None, None, None], every, 0).sum(0)
