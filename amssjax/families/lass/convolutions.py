"""The codec's encoder and decoder.

On a CPU each convolution is a matrix product over neighbouring frames. Elsewhere those that resample are
not, since the TPU compiler is very slow to regroup the frames of a long recording.
"""

import flax.linen as nn
import jax
import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

from amssjax.models.blocks.strided import Resized, pad_time
from amssjax.models.kernels.layout import Layout

Frames = Float[Array, "batch frames chan"]


def _neighbours(x: Frames) -> Resized:
    return jnp.concatenate([x[:, :-1], x[:, 1:]], -1)


def _convolve(
    x: Frames, kernel: jax.Array, stride: int, padding: tuple[int, int], spread: int = 1
) -> Resized:
    names = ("NHC", "HIO", "NHC")
    return lax.conv_general_dilated(x, kernel, (stride,), [padding], (spread,), dimension_numbers=names)


class Downsample(nn.Module):
    """A convolution of twice as many taps as its stride."""

    stride: int
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        stride, inputs = self.stride, x.shape[-1]
        kernel = self.param("kernel", nn.initializers.lecun_normal(), (2 * stride * inputs, self.channels))
        kernel, bias = kernel.astype(x.dtype), self.param("bias", nn.initializers.zeros, (self.channels,))
        padding = stride // 2, stride - stride // 2
        if self.layout == Layout.TILED:
            y = _neighbours(pad_time(x, *padding).reshape(len(x), -1, stride * inputs)) @ kernel
        else:
            y = _convolve(x, kernel.reshape(2 * stride, inputs, -1), stride, padding)
        return y + bias.astype(x.dtype)


class Upsample(nn.Module):
    """The transposed convolution. Its kernel gives `stride` frames from each two."""

    stride: int
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        stride, inputs, cut = self.stride, x.shape[-1], self.stride // 2
        kernel = self.param("kernel", nn.initializers.lecun_normal(), (2 * inputs, stride * self.channels))
        kernel = kernel.astype(x.dtype)
        if self.layout == Layout.TILED:
            y = (_neighbours(pad_time(x, 1, 1)) @ kernel).reshape(len(x), -1, self.channels)
            return pad_time(y, -cut, cut - stride)
        taps = (
            kernel.reshape(2, inputs, stride, -1)[:, :, ::-1].swapaxes(1, 2).reshape(2 * stride, inputs, -1)
        )
        return _convolve(x, taps, 1, (2 * stride - 1 - cut, stride - 1 + cut), spread=stride)


class Residuals(nn.Module):
    """Blocks of three taps and then one. They start as the identity."""

    dilations: tuple[int, ...]

    @nn.compact
    def __call__(self, x: Frames) -> Frames:
        width = x.shape[-1]
        for n, step in enumerate(self.dilations):
            y = nn.relu(x)
            y = jnp.concatenate([pad_time(y, step, -step), y, pad_time(y, -step, step)], -1)
            y = nn.relu(nn.Dense(width, dtype=x.dtype, name=f"dilated_{n}")(y))
            x += nn.Dense(width, dtype=x.dtype, kernel_init=nn.initializers.zeros, name=f"mix_{n}")(y)
        return x


class Autoencoder(nn.Module):
    """Between mono audio and one vector for each `prod(strides)` samples."""

    strides: tuple[int, ...]
    channels: int
    blocks: int
    code_width: int
    level: float
    layout: Layout
    dtype: jax.typing.DTypeLike
    remat: bool

    def setup(self) -> None:
        residuals = nn.remat(Residuals) if self.remat else Residuals
        dilations, inputs = tuple(3**n for n in range(self.blocks)), (1, *[self.channels] * len(self.strides))
        self.down = [Downsample(stride=n, channels=self.channels, layout=self.layout) for n in self.strides]
        self.encoder = [residuals(dilations=dilations) for _ in self.strides]
        self.to_codes = nn.Dense(self.code_width, dtype=self.dtype)
        self.from_codes = nn.Dense(self.channels, dtype=self.dtype)
        self.decoder = [residuals(dilations=dilations[::-1]) for _ in self.strides]
        self.up = [
            Upsample(stride=stride, channels=width, layout=self.layout)
            for stride, width in zip(self.strides, inputs, strict=False)
        ]

    def encode(self, audio: Float[Array, "batch samples"]) -> Frames:
        x = (audio[..., None] / self.level).astype(self.dtype)
        for down, residuals in zip(self.down, self.encoder, strict=True):
            x = residuals(down(x))
        return self.to_codes(x).astype(jnp.float32)

    def decode(self, latents: Frames) -> Float[Array, "batch samples"]:
        x = self.from_codes(latents)
        for up, residuals in zip(self.up[::-1], self.decoder[::-1], strict=True):
            x = up(residuals(x))
        return x[..., 0].astype(jnp.float32) * self.level

    def __call__(self, audio: Float[Array, "batch samples"]) -> Float[Array, "batch samples"]:
        return self.decode(self.encode(audio))
