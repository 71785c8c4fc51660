"""A U-Net along time, which is told the noise level."""

from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.families.diffusion.layers import (
    Attention,
    Convolution,
    Features,
    LevelEmbedding,
    Residual,
    Upsample,
)
from amssjax.models.blocks.strided import Resized
from amssjax.models.kernels.layout import Layout


class Sizes(NamedTuple):
    channels: int
    widths: tuple[int, ...]
    strides: tuple[int, ...]
    blocks: int
    attending: int
    heads: int
    head_width: int
    embedding: int


class UNet(nn.Module):
    """Maps features to `outputs` float32 features of the same length. Untrained, it gives zeros."""

    outputs: int
    taps: int  # Of the first and the last layer.
    sizes: Sizes
    layout: Layout
    dtype: jax.typing.DTypeLike
    remat: bool

    @nn.compact
    def __call__(self, x: Features, sigma: Float[Array, " batch"]) -> Resized:
        sizes, layout = self.sizes, self.layout
        embedding = LevelEmbedding(sizes.embedding, self.dtype, name="embedding")(jnp.log(sigma) / 4)
        widths = (sizes.channels, *sizes.widths)
        levels = range(1, len(widths))

        def residual(name: str, x: Features, level: int) -> Resized:
            block = nn.remat(Residual) if self.remat else Residual
            return block(widths[level], layout, name=name)(x, embedding)

        def attention(name: str, x: Features, level: int) -> Features:
            if level < len(widths) - sizes.attending:
                return x
            block = nn.remat(Attention) if self.remat else Attention
            return block(sizes.heads, sizes.head_width, layout, name=name)(x)

        x = Convolution(sizes.channels, layout, self.taps, name="first")(x.astype(self.dtype))
        x = top = residual("first_block", x, 0)
        lengths, skips = [], []
        for level in levels:
            lengths.append(x.shape[1])
            x = Convolution(widths[level], layout, stride=sizes.strides[level - 1], name=f"down_{level}")(x)
            for block in range(sizes.blocks):
                skips.append(x := residual(f"down_{level}_block_{block}", x, level))
            x = attention(f"down_{level}_attention", x, level)
        x = residual("middle_block_0", x, len(levels))
        x = attention("middle_attention", x, len(levels))
        x = residual("middle_block_1", x, len(levels))
        for level in reversed(levels):
            for block in range(sizes.blocks):
                x = residual(
                    f"up_{level}_block_{block}", jnp.concatenate([x, skips.pop() * 0.5**0.5], -1), level
                )
            x = attention(f"up_{level}_attention", x, level)
            x = Upsample(widths[level - 1], layout, sizes.strides[level - 1], name=f"up_{level}")(
                x, lengths.pop()
            )
        x = residual("last_block", x + top, 0)
        last = Convolution(self.outputs, layout, self.taps, starts_at_zero=True, name="last")
        return last(x).astype(jnp.float32)
