"""Conv-TasNet (Luo and Mesgarani, 2019), as in section 2.1 of Mancusi's thesis: masks on learned filters."""

import functools

import flax.linen as nn
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.families.htdemucs.layers import Norm
from amssjax.models.blocks import strided
from amssjax.models.blocks.strided import Frames, Resized, pad_time, pointwise
from amssjax.models.kernels.layout import Layout
from amssjax.models.network import WaveformNetwork

MASKS = {"relu": nn.relu, "sigmoid": nn.sigmoid}

_XAVIER = nn.initializers.xavier_normal()


class Linear(nn.Module):
    """A 1 x 1 convolution without a bias."""

    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        return pointwise(x, self.param("kernel", _XAVIER, (x.shape[-1], self.channels)), self.layout)


class FilterBank(nn.Module):
    """Filters half their length apart. They analyse audio or, transposed, add up to it."""

    shape: tuple[int, int, int]  # The length, the channels of audio, and the number of filters.
    transposed: bool
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        kernel = self.param("kernel", _XAVIER, self.shape)
        if self.transposed:
            return strided.convolve_transposed(x, kernel.swapaxes(1, 2), self.layout)
        return strided.convolve(x, kernel, self.layout)


class DilatedBlock(nn.Module):
    """Widens, takes three taps along time in each channel, and adds the narrowed result to its input."""

    hidden: int
    dilation: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Frames:
        def activate(y: Frames, index: int) -> Frames:
            y = nn.PReLU(negative_slope_init=0.25, name=f"prelu_{index}")(y)
            return Norm(over_time=True, name=f"norm_{index}")(y)

        y = activate(Linear(self.hidden, self.layout, name="widen")(x), 0)
        before, now, after = self.param("taps", _XAVIER, (3, self.hidden)).astype(y.dtype)
        step = min(self.dilation, y.shape[1])
        y = before * pad_time(y, step, -step) + now * y + after * pad_time(y, -step, step)
        return x + Linear(x.shape[-1], self.layout, name="narrow")(activate(y, 1))


class ConvTasNet(WaveformNetwork, kw_only=True):  # type: ignore[call-arg]
    """The defaults are the thesis's. The letters are the paper's."""

    positive = ("filters", "filter_length", "channels", "hidden", "blocks", "repeats")

    segment: int = 44160
    stereo: bool = False

    filters: int = 512  # N
    filter_length: int = 256  # L
    channels: int = 256  # B
    hidden: int = 512  # H
    blocks: int = 8  # X: each has twice the dilation of the one before.
    repeats: int = 4  # R
    mask: str = "relu"

    @nn.compact
    def __call__(
        self, mixture: Float[Array, "batch samples chan"], *, train: bool = False
    ) -> Float[Array, "batch source samples chan"]:
        batch, samples, chan = mixture.shape
        stride, level = self.filter_length // 2, strided.level(mixture)
        bank = functools.partial(
            FilterBank, shape=(self.filter_length, chan, self.filters), layout=self.layout
        )

        # With this padding, two frames cover every sample.
        wave = pad_time(mixture / level, stride, stride + -samples % stride).astype(self.dtype)
        encoded = nn.relu(bank(transposed=False, name="encoder")(wave))
        masked = (encoded[:, None] * self._masks(encoded)).reshape(-1, *encoded.shape[1:])
        stems = bank(transposed=True, name="decoder")(masked)
        stems = stems[:, stride : stride + samples].reshape(batch, self.conditions, samples, chan)
        return stems.astype(jnp.float32) * level[:, None]

    @nn.nowrap
    def _masks(self, encoded: Frames) -> Float[Array, "batch source time filter"]:
        x = Linear(self.channels, self.layout, name="bottleneck")(Norm(name="norm")(encoded))
        block = self.rematerialised(DilatedBlock)
        for index in range(self.repeats * self.blocks):
            dilation = 2 ** (index % self.blocks)
            x = block(hidden=self.hidden, dilation=dilation, layout=self.layout, name=f"block_{index}")(x)
        scores = Linear(self.conditions * self.filters, self.layout, name="masks")(x)
        return MASKS[self.mask](scores).reshape(*x.shape[:2], self.conditions, -1).swapaxes(1, 2)

    @nn.nowrap
    def check(self) -> None:
        self.require("mask", MASKS)
        fits = self.filter_length % 2 == 0 and self.filter_length <= self.segment
        self.require_that("filter_length", fits, f"be even, and at most model.segment={self.segment}")
