"""MDX23C, or TFC-TDF U-Net v3 (Kim et al., 2023, arXiv:2306.09382): all the sources' spectra in one pass."""

import flax.linen as nn
import jax.numpy as jnp
from einops import rearrange
from jaxtyping import Array, Float

from amssjax.dsp.stft import istft, stft
from amssjax.errors import UserError
from amssjax.families.mdx23c.blocks import ACTIVATIONS, NORMS, TFCTDF, Pointwise, Rescale, Style
from amssjax.models.blocks.strided import pad_time
from amssjax.models.kernels.plain import Features, Resized, pad_axis
from amssjax.models.network import WaveformNetwork


class MDX23C(WaveformNetwork, kw_only=True):  # type: ignore[call-arg]
    """The defaults are those of MSST's model of four stems."""

    positive = ("bins", "subbands", "channels", "blocks", "bottleneck", "groups")
    not_negative = ("growth", "depth")

    segment: int = 261_120
    overlap: float = 0.5
    standardised: bool = False  # type: ignore[misc]

    bins: int = 4096  # The lowest bins, which it reads and estimates. The sources have nothing above.
    subbands: int = 4  # Equal parts of those, which become channels.
    channels: int = 128
    growth: int = 128  # The channels that each level adds.
    depth: int = 5  # Levels above the middle one.
    stride: tuple[int, ...] = (2, 2)  # From level to level, along time and frequency.
    blocks: int = 2  # In each encoder and decoder, and in the middle.
    bottleneck: int = 4  # A block's bins, over the width between its dense layers.
    norm: str = "instance"  # Or "batch", or "group".
    groups: int = 1  # For "group".
    activation: str = "gelu"  # Or "relu", or "elu".

    @nn.compact
    def __call__(
        self, mixture: Float[Array, "batch samples chan"], *, train: bool = False
    ) -> Float[Array, "batch source samples chan"]:
        _, samples, chan = mixture.shape
        frames = -(-samples // self.hop) + 1
        frames += -frames % self.stride[0] ** self.depth
        spectrogram = stft(pad_time(mixture, 0, (frames - 1) * self.hop - samples), self.n_fft, self.hop)
        heard = spectrogram[:, :, : self.bins].astype(self.dtype)
        heard = rearrange(heard, "b t (k f) (part c) -> b t f (c part k)", k=self.subbands, part=2)

        first = Pointwise(self.channels, self.layout, name="first")(heard)
        x = jnp.concatenate([heard, first * self._u_net(first, train)], axis=-1)
        x = ACTIVATIONS[self.activation](Pointwise(self.channels, self.layout, name="merge")(x))
        x = Pointwise(self.conditions * heard.shape[-1], self.layout, name="last")(x)

        found = rearrange(x, "b t f (s c part k) -> b s t (k f) (part c)", c=chan, part=2, k=self.subbands)
        return istft(pad_axis(found, 3, 0, spectrogram.shape[2] - self.bins), self.n_fft, self.hop, samples)

    @nn.nowrap
    def _u_net(self, x: Features, train: bool) -> Features:
        style = Style(self.norm, self.groups, self.activation, self.layout, train)
        block, rescale = self.rematerialised(TFCTDF), self.rematerialised(Rescale)
        widths = [self.channels + level * self.growth for level in range(self.depth + 1)]

        def stage(x: Resized, channels: int, name: str) -> Resized:
            for n in range(self.blocks):
                x = block(channels, self.bottleneck, style, name=f"{name}_{n}")(x)
            return x

        skips = []
        for level in range(self.depth):
            skips.append(stage(x, widths[level], f"encoder_{level}"))
            x = rescale(widths[level + 1], self.stride, up=False, style=style, name=f"down_{level}")(
                skips[-1]
            )
        x = stage(x, widths[-1], "middle")
        for level in reversed(range(self.depth)):
            x = rescale(widths[level], self.stride, up=True, style=style, name=f"up_{level}")(x)
            x = stage(jnp.concatenate([x, skips[level]], axis=-1), widths[level], f"decoder_{level}")
        return x

    @nn.nowrap
    def check(self) -> None:
        self.require("norm", NORMS)
        self.require("activation", ACTIVATIONS)
        self.require_that("stride", len(self.stride) == 2 and min(self.stride) > 0, "be two numbers above 0")
        self.require_that("segment", self.segment > self.n_fft // 2, "be over half of stft.n_fft")
        self.require_that("bins", self.bins <= self.n_fft // 2 + 1, "be at most stft.n_fft / 2 + 1")
        divides = self.channels % self.groups == self.growth % self.groups == 0
        self.require_that("groups", divides, "divide model.channels and model.growth")
        frames, bins = (stride**self.depth for stride in self.stride)
        if frames > self.segment // self.hop + 1:
            raise UserError(
                f"model.depth is {self.depth}, but model.segment={self.segment} has too few frames. "
                "Lower the one, or raise the other."
            )
        fits = self.bins % (unit := self.subbands * bins) == 0 and self.bins // unit >= self.bottleneck
        rule = f"be {unit} times model.bottleneck or a larger whole number, for its subbands and levels"
        self.require_that("bins", fits, rule)
