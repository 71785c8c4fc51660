"""SCNet's encoder and decoder blocks, which treat each band with its own weights."""

import flax.linen as nn
import jax.numpy as jnp
import numpy as np

from amssjax.families.htdemucs.layers import Norm
from amssjax.families.scnet.bands import Band, Level
from amssjax.models.blocks.activations import gelu
from amssjax.models.blocks.convolutions import Weights, convolve_same, resample
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features, Resized, pad_axis
from amssjax.models.kernels.products import unfused


def convolution(x: Features, taps: tuple[int, int], channels: int, layout: Layout, name: str) -> Resized:
    """A layer of the calling module, which keeps the frames and the bins."""
    kernel, bias = Weights(taps, channels, name=name)(x.shape[-1], x.dtype)
    return (resample if taps == (1, 1) else convolve_same)(x, kernel, layout) + bias


class Residual(nn.Module):
    """Gated and then depthwise convolutions along time, in few channels. Each bin has its own statistics."""

    hidden: int
    taps: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Features:
        y = Norm(over_time=True, layout=self.layout, name="norm")(x)
        y = convolution(y, (self.taps, 1), 2 * self.hidden, self.layout, "gate")
        y = unfused(nn.glu, y) if self.layout == Layout.TILED else nn.glu(y)  # Or each tap would repeat it.
        kernel, bias = Weights((self.taps, 1), self.hidden, name="depthwise")(1, x.dtype)
        delays = range(self.taps // 2, -self.taps // 2, -1)
        y = sum((tap * pad_axis(y, 1, n, -n) for tap, n in zip(kernel, delays, strict=True)), bias)
        y = nn.silu(Norm(over_time=True, layout=self.layout, name="hidden_norm")(y))
        return x + convolution(y, (1, 1), x.shape[-1], self.layout, "widen")


class Compress(nn.Module):
    """One band, shortened by its stride, and then its residual layers."""

    band: Band
    channels: int
    hidden: int
    taps: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        kernel, bias = Weights((1, self.band.taps), self.channels, name="down")(x.shape[-1], x.dtype)
        convolve = convolve_same if self.band.stride == 1 else resample
        x = convolve(pad_axis(x, 2, *self.band.padding), kernel, self.layout) + bias
        for n in range(self.band.depth):
            x = Residual(self.hidden, self.taps, self.layout, name=f"residual_{n}")(x)
        return gelu(x)


class Expand(nn.Module):
    """The transposed convolution that gives one band its bins back."""

    band: Band
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> Resized:
        kernel, bias = Weights((1, self.band.taps), self.channels, name="up")(x.shape[-1], x.dtype)
        if self.band.stride == 1:
            return convolve_same(x, kernel[:, ::-1], self.layout) + bias
        below, above = self.band.padding
        return pad_axis(resample(x, kernel, self.layout, up=True), 2, -below, -above) + bias


class Encoder(nn.Module):
    """Gives the input of the next level, and the decoder's skip."""

    bands: Level
    channels: int
    hidden: int
    taps: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features) -> tuple[Resized, Resized]:
        parts = jnp.split(x, np.cumsum([band.bins for band in self.bands[:-1]]), axis=2)
        compressed = [
            Compress(band, self.channels, self.hidden, self.taps, self.layout, name=f"band_{n}")(parts[n])
            for n, band in enumerate(self.bands)
        ]
        skip = jnp.concatenate(compressed, axis=2)
        return convolution(skip, (3, 3), self.channels, self.layout, "across"), skip


class Decoder(nn.Module):
    bands: Level
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Features, skip: Features) -> Resized:
        chan = x.shape[-1]
        kernel, bias = Weights((3, 3), 2 * chan, name="fusion")(2 * chan, x.dtype)
        # The published layer reads two copies of its input. Adding the kernel's halves saves half the work.
        x = nn.glu(convolve_same(x + skip, kernel[:, :, :chan] + kernel[:, :, chan:], self.layout) + bias)
        parts = jnp.split(x, np.cumsum([band.compressed for band in self.bands[:-1]]), axis=2)
        expanded = [
            Expand(band, self.channels, self.layout, name=f"band_{n}")(parts[n])
            for n, band in enumerate(self.bands)
        ]
        return jnp.concatenate(expanded, axis=2)
