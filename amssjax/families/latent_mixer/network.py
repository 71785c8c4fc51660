"""The latent mixer's encoder, which splits a mixture into latent sources that sum to it."""

from collections.abc import Sequence
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from jaxtyping import Array, Float, Int
from ml_collections import ConfigDict

from amssjax.errors import UserError
from amssjax.families.latent_mixer.bands import IntoBands, OutOfBands, octave_sizes
from amssjax.families.latent_mixer.frame_filters import filtered, phase_features
from amssjax.families.latent_mixer.residual import (
    HEAD_WIDTH,
    Convolutions,
    DualPath,
    Rescale,
    RoFormerBlock,
    rms_norm,
)
from amssjax.models.interfaces import Audio, Part, Parts, Separator, Variables
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features
from amssjax.models.network import Conditioning, Network
from amssjax.models.spectral import Spectral

Channels = Float[Array, "batch chan time freq"]
Power = Float[Array, "batch view time freq"]
Masks = Float[Array, "batch latent chan time freq"]
"""The latent sources are each source's direct sound, and then each source's reverb."""

_FILTER_SCALE = 0.1  # So that the filters start as a small change to the masks.


class LatentMixer(Network):
    """A U-Net over band tokens. It sees no description, so one pass serves every edit."""

    conditioning: ClassVar[Conditioning] = "none"
    not_negative = ("layers", "middle", "taps", "unheard")

    bands: tuple[int, ...] = (32, 16, 8)  # Tokens in each octave, from the lowest.
    widths: tuple[int, ...] = (32, 64, 128)  # Of each scale. The next has half the frames and half the bands.
    layers: int = 1  # Blocks on each side of a scale.
    middle: int = 2  # Blocks at the coarsest scale, each followed by a dual path.
    stereo: bool = True  # Otherwise its input is the mean of the channels, and both get one mask.
    echo_frames: float = 27.0  # The time constant of the decaying average of past power, an input.
    middle_block: str = "dual_path"  # Or "roformer": in place of each block and its dual path.
    taps: int = 0  # Frames of a complex filter, whose output is added to each mask's. 1 is a complex mask.
    unheard: int = 0  # Top octaves that the encoder skips. They take the mean mask of its highest bins.

    def __call__(
        self, spectrogram: Features, source: Int[Array, "batch 1"], *, train: bool = False
    ) -> Features:
        """One source with its reverb, as a separator gives it. Training computes the same."""
        direct, reverb = jnp.split(self.split(spectrogram), 2, axis=1)
        return (direct + reverb)[jnp.arange(len(source)), source[:, 0]]

    def split(self, spectrogram: Features) -> Float[Array, "batch latent time freq 4"]:
        real, imag = jnp.split(jnp.moveaxis(spectrogram, -1, 1), 2, axis=1)
        return jnp.moveaxis(jnp.concatenate(self.latents(real, imag), axis=2), 2, -1)

    def latents(self, real: Channels, imag: Channels) -> tuple[Masks, Masks]:
        """The real and imaginary parts of the latent sources."""
        masks, weights = self._encode(real, imag)
        parts = masks * real[:, None], masks * imag[:, None]
        if weights is None:
            return parts
        heard, bins = weights.shape[-1], real.shape[-1]
        added = filtered(jax.lax.complex(real, imag)[..., :heard], weights, self._turn(bins))
        above = [(0, 0)] * 4 + [(0, bins - heard)]
        return parts[0] + jnp.pad(added.real, above), parts[1] + jnp.pad(added.imag, above)

    def masks(self, real: Channels, imag: Channels) -> Masks:
        """Shares of each bin. They do not depend on the level of the input."""
        return self._encode(real, imag)[0]

    @nn.compact
    def _encode(self, real: Channels, imag: Channels) -> tuple[Masks, Array | None]:
        """The masks, and with `taps` the filters' weights, which sum to zero over the latent sources."""
        (batch, _, time, bins), heard = real.shape, self.heard_bins(real.shape[-1])
        real, imag = real[..., :heard], imag[..., :heard]
        features = self._features(self._views(real) ** 2 + self._views(imag) ** 2)
        if self.taps:
            phases = phase_features(jax.lax.complex(real, imag), self._turn(bins))
            features = jnp.concatenate([features, phases], axis=-1)
        x = rms_norm(
            self._u_net(IntoBands(self.bands, self.widths[0], name="first")(features.astype(self.dtype)))
        )

        latents, channels = 2 * self.conditions, 2 if self.stereo else 1
        logits = OutOfBands(self.bands, heard, latents * channels, name="last")(x)
        # Most inputs have no reverb, so its shares start small.
        prior = np.repeat(np.float32([0, -1]), self.conditions)[:, None, None, None]  # type: ignore[arg-type]
        logits = logits.reshape(batch, latents, channels, time, heard)
        if self.layout == Layout.FOLDED:  # So that the compiler transposes them in bfloat16, not float32.
            logits = jax.lax.optimization_barrier(logits)
        masks = nn.softmax(logits.astype(jnp.float32) + prior, 1)
        if self.unheard:
            top = masks[..., -max(heard // 8, 1) :].mean(-1, keepdims=True)
            masks = jnp.concatenate([masks, jnp.broadcast_to(top, (*top.shape[:-1], bins - heard))], axis=-1)
        if not self.taps:
            return masks, None
        weights = OutOfBands(self.bands, heard, latents * self.taps * 2, name="filters")(x).astype(
            jnp.float32
        )
        weights = _FILTER_SCALE * weights.reshape(batch, latents, self.taps, 2, time, heard)
        return masks, weights - weights.mean(1, keepdims=True)

    @nn.nowrap
    def _u_net(self, x: Features) -> Features:
        convolutions, dual_path = self.rematerialised(Convolutions), self.rematerialised(DualPath)
        skips = []
        for level, width in enumerate(self.widths[1:]):
            for layer in range(self.layers):
                x = convolutions(self.layout, name=f"encoder_{level}_{layer}")(x)
            skips.append(x)
            x = Rescale(width, up=False, name=f"down_{level}")(x)
        for layer in range(self.middle):
            if self.middle_block == "roformer":
                x = self.rematerialised(RoFormerBlock)(self.layout, name=f"roformer_{layer}")(x)
            else:
                x = convolutions(self.layout, name=f"middle_{layer}")(x)
                x = dual_path(self.layout, name=f"dual_path_{layer}")(x)
        for level, width in enumerate(self.widths[-2::-1]):
            x = skips.pop() + Rescale(width, up=True, name=f"up_{level}")(x)
            for layer in range(self.layers):
                x = convolutions(self.layout, name=f"decoder_{level}_{layer}")(x)
        return x

    @nn.nowrap
    def heard_bins(self, bins: int) -> int:
        return ((bins - 1) >> self.unheard) + 1

    @nn.nowrap
    def _turn(self, bins: int) -> float:
        return self.hop / (2 * (bins - 1))

    @nn.nowrap
    def _views(self, x: Channels) -> Power:
        """Left, right and their difference, which shows their relative phase. In mono, their mean."""
        if self.stereo:
            return jnp.concatenate([x, x[:, :1] - x[:, 1:]], axis=1)
        return x.mean(1, keepdims=True)

    @nn.nowrap
    def _features(self, power: Power) -> Features:
        """The power's log and fourth root, and the log of its decaying average, which predicts reverb."""
        power /= power.mean((1, 2, 3), keepdims=True) + 1e-20
        age = np.subtract.outer(np.arange(power.shape[2]), np.arange(power.shape[2])) - 1
        fading = (age > 0) * np.exp(-np.abs(age) / self.echo_frames) / self.echo_frames
        echo = jnp.einsum("tu,buf->btf", fading.astype(np.float32), power[:, :2].mean(1))[:, None]
        logs = 0.3 * jnp.log(jnp.concatenate([power, echo], axis=1) + 1e-4) + 1
        return jnp.moveaxis(jnp.concatenate([logs, jnp.sqrt(jnp.sqrt(power[:, :2])) - 0.4], axis=1), 1, -1)

    @nn.nowrap
    def owners(self, path: str, size: int) -> np.ndarray:
        """The last layers' outputs are ordered by bin, direct or reverb, source, and channel or tap."""
        each = 2 * self.taps if "/filters/" in path else 2 if self.stereo else 1
        return np.arange(size) // each % self.conditions

    @nn.nowrap
    def check(self, frames: int, bins: int) -> None:
        for field in ("bands", "widths"):
            sizes = getattr(self, field)
            valid = bool(sizes) and all(type(size) is int and size > 0 for size in sizes)
            self.require_that(field, valid, "be whole numbers above 0")
        self.require_that("echo_frames", self.echo_frames > 0, "be above 0")
        self.require("middle_block", ("dual_path", "roformer"))
        octaves = octave_sizes(self.heard_bins(bins) - 1, len(self.bands))
        whole = sum(octaves) << self.unheard == bins - 1
        if not whole or any(size % n for size, n in zip(octaves, self.bands, strict=True)):
            raise UserError(
                f"model.bands={self.bands} must divide the octaves' bins, {tuple(octaves)}. "
                "Use fewer bands, or a higher power of two for stft.n_fft."
            )
        scale = 2 ** (len(self.widths) - 1)
        if frames % scale or sum(self.bands) % scale:
            raise UserError(
                f"model.widths={self.widths} needs stft.frames and the sum of model.bands "
                f"to divide by {scale}."
            )
        if self.widths[-1] % HEAD_WIDTH:
            raise UserError(f"The last of model.widths={self.widths} must be a multiple of {HEAD_WIDTH}.")


class LatentSeparator(Spectral, Separator):
    """One pass gives each source's direct sound and its reverb, which sum to the mixture."""

    overlap = 1 / 2  # The network is cheap, and least accurate at the edges of a segment.

    def __init__(self, network: Network, config: ConfigDict, sources: Sequence[str], words: int = 1) -> None:
        super().__init__(network, config, sources, words)
        self.parts = tuple(Part(source, reverb) for reverb in (False, True) for source in sources)

    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        return self.apply(variables, mixture, method="split")
