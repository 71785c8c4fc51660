"""The denoiser D(x, sigma) of all the stems together (MSDM), or of each stem alone (ISDM)."""

from typing import Literal

import flax.linen as nn
import jax.numpy as jnp

from amssjax.errors import UserError
from amssjax.families.diffusion import domains
from amssjax.families.diffusion.layers import GROUPS, Features
from amssjax.families.diffusion.sampler import LOWEST_NOISE
from amssjax.families.diffusion.unet import Sizes, UNet
from amssjax.models.blocks.strided import Resized
from amssjax.models.interfaces import MonoStems, NoiseLevels
from amssjax.models.network import WaveformNetwork

LOSS = "denoising"
SEPARATION_SETTINGS = (
    *("likelihood", "dependent", "gaussian_width", "draws"),
    *("highest_noise", "steps", "churn", "corrections"),
)
GENERATION_SETTINGS = ("generation_noise", "generation_steps", "generation_churn", "generation_corrections")

_RANGES = {
    **dict.fromkeys(("steps", "generation_steps"), (2, 10_000)),
    **dict.fromkeys(("corrections", "generation_corrections"), (0, 100)),
    **dict.fromkeys(("churn", "generation_churn"), (0, 10_000)),
    **dict.fromkeys(("highest_noise", "generation_noise"), (10 * LOWEST_NOISE, 1000)),
    "draws": (1, 64),
    "gaussian_width": (0.01, 100),
    "seed": (0, 2**32 - 1),
    "segment": (16, 1 << 23),
}


class MSDM(WaveformNetwork):
    """`__call__(noisy, sigma)` estimates the clean stems. The defaults are the authors'."""

    filled_in = (*WaveformNetwork.filled_in, "stereo", "target", "members")
    positive = (
        *("fold", "channels", "blocks", "heads", "head_width", "embedding"),
        *("scale", "noise_deviation"),
    )
    not_negative = ("attending",)
    adjustable = ("segment", "seed", *SEPARATION_SETTINGS, *GENERATION_SETTINGS)

    segment: int = 262_144
    stereo: bool = False

    independent: bool = False  # ISDM: each stem has its own U-Net.
    domain: Literal["samples", "spectra"] = "samples"
    fold: int = 16  # Samples in one step of the U-Net, in the domain of samples.
    channels: int = 256
    widths: tuple[int, ...] = (512, 1024, 1024, 1024, 1024, 1024)
    strides: tuple[int, ...] = (4, 4, 4, 2, 2, 2)
    blocks: int = 2  # Residual blocks of each level, on the way down and again on the way up.
    attending: int = 3  # The lowest levels that attend. If any does, so does the bottleneck.
    heads: int = 8
    head_width: int = 128
    embedding: int = 1024  # Of the noise level.

    scale: float = 0.2  # The deviation that a stem is taken to have.
    noise_mean: float = -3.0  # Of the logarithm of the noise level, in training.
    noise_deviation: float = 1.0

    seed: int = 0
    likelihood: Literal["dirac", "gaussian"] = "dirac"
    dependent: str = ""  # Dirac: the stem that the others determine. Empty for bass, or else the last.
    gaussian_width: float = 0.75
    draws: int = 1  # Separations whose mean is taken.
    highest_noise: float = 1.0
    steps: int = 150
    churn: float | None = None  # None for 20 with MSDM and Dirac, and otherwise 40.
    corrections: int = 1

    generation_noise: float = 20.0
    generation_steps: int | None = None  # None for 150, or 256 if some stems are given.
    generation_churn: float | None = None  # None for 20, or 10 if some stems are given.
    generation_corrections: int = 0

    @nn.nowrap
    def check(self) -> None:
        if len(self.widths) != len(self.strides) or min(self.strides, default=2) < 2:
            raise UserError(f"model.strides is {self.strides}, but needs 2 or more for each of model.widths.")
        if any(width <= 0 or width % GROUPS for width in (self.channels, self.embedding, *self.widths)):
            raise UserError(
                f"model.channels, model.embedding and model.widths must be multiples of {GROUPS}."
            )
        if self.attending > len(self.widths):
            raise UserError(f"model.attending is {self.attending}, but there are {len(self.widths)} levels.")
        if self.domain == "spectra":
            self.require_that("segment", self.segment >= self.n_fft, f"be at least stft.n_fft={self.n_fft}")
        for key, (least, most) in _RANGES.items():
            if (value := getattr(self, key)) is not None:
                self.require_that(key, least <= value <= most, f"be from {least} to {most}")

    @nn.compact
    def __call__(self, noisy: MonoStems, sigma: NoiseLevels) -> MonoStems:
        if not self.independent:
            return self._denoise(noisy, sigma)
        each_stem = nn.scan(
            lambda network, _, stem: (None, network._denoise(stem[:, None], sigma)[:, 0]),
            variable_axes={"params": 0},
            split_rngs={"params": True},
            in_axes=1,
            out_axes=1,
            metadata_params={nn.PARTITION_NAME: None},
        )
        return each_stem(self, None, noisy)[1]

    def _denoise(self, noisy: MonoStems, sigma: NoiseLevels) -> MonoStems:
        def unet(x: Features, outputs: int) -> Resized:
            return UNet(
                outputs=outputs,
                taps=3 if self.domain == "samples" else 1,
                sizes=Sizes(*(getattr(self, name) for name in Sizes._fields)),
                layout=self.layout,
                dtype=self.dtype,
                remat=self.remat,
                name="unet",
            )(x, sigma)

        if self.domain == "samples":
            clean = domains.from_samples(unet, noisy, sigma, self.scale, self.fold)
        else:
            clean = domains.from_spectra(unet, noisy, sigma, self.n_fft, self.hop)
        return jnp.clip(clean, -1, 1)
