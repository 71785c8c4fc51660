"""Transformers along time and along frequency in turn, which estimate a complex mask for each source.

The repeated blocks run in a loop, so each parameter under `blocks` has a first axis of `depth`.
"""

import abc
import functools
from typing import ClassVar

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from einops import rearrange
from jaxtyping import Array, Float

from amssjax.dsp.fourier import is_local
from amssjax.dsp.stft import istft, stft
from amssjax.errors import UserError
from amssjax.families.roformer.bands import Bands, adjacent_bands, mel_bands, similar_groups
from amssjax.families.roformer.layers import RMSNorm, Sequences, Transformer
from amssjax.families.roformer.projections import (
    BandEncoder,
    Features,
    MaskEstimator,
    average_bands,
    band_rows,
)
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.sequences import padded
from amssjax.models.network import WaveformNetwork

PAPER_WIDTHS = (2,) * 24 + (4,) * 12 + (12,) * 8 + (24,) * 8 + (48,) * 8 + (128, 129)

_TOKENS_AT_ONCE = 1024  # On a CPU, so that a transformer's intermediate values stay in its cache.

_scan = functools.partial(nn.scan, check_constancy_invariants=False)  # The check traces each loop twice.


class RoFormer(WaveformNetwork, abc.ABC, kw_only=True):  # type: ignore[call-arg]
    """What the two band layouts share."""

    normalise_each: ClassVar[bool]  # A norm after each transformer, or else one after the last.
    positive: ClassVar[tuple[str, ...]] = (
        "dim",
        "depth",
        "time_layers",
        "band_layers",
        "heads",
        "head_dim",
        "mask_layers",
        "mask_expansion",
    )

    segment: int = 352_800
    overlap: float = 0.5
    dim: int = 384
    depth: int = 6  # Blocks, each of a transformer along time and one along frequency.
    time_layers: int = 1
    band_layers: int = 1
    heads: int = 8
    head_dim: int = 64
    rotary: tuple[float, ...] = ()  # Radians a step, for each pair in a head. By default, from 1 to 1e-4.
    skip_connections: bool = False  # Adds the outputs of all earlier blocks to each block's input.
    mask_layers: int = 2  # Dense layers from a band's features to its mask.
    mask_expansion: int = 4  # Their hidden width, over `dim`.
    zero_dc: bool = True
    attention_dropout: float = 0.0
    feed_forward_dropout: float = 0.0

    @nn.nowrap
    @abc.abstractmethod
    def bands(self) -> Bands:
        """Each band's frequency bins."""

    @nn.nowrap
    def rows(self) -> Bands:
        """Each band's rows of the spectrogram: a real and an imaginary one for each bin and channel."""
        return band_rows(self.bands(), 4 if self.stereo else 2)

    @nn.nowrap
    def owners(self, path: str, size: int) -> np.ndarray:
        """A mask's last layer has, for each band and each source, the band's values and gates."""
        if size == self.conditions:
            return np.arange(size)
        group = similar_groups(self.rows())[int(path.split("/")[-2].removeprefix("masks_"))]
        return np.concatenate([np.repeat(np.arange(self.conditions), 2 * len(band)) for band in group])

    @nn.nowrap
    def check(self) -> None:
        self.require_that("head_dim", self.head_dim % 2 == 0, "be even")
        if len(self.rotary) not in (0, self.head_dim // 2):
            raise UserError(f"model.rotary must be empty, or have {self.head_dim // 2} values: half a head.")
        self.require_that("segment", self.segment > self.n_fft // 2, "be over half of stft.n_fft")
        for field in ("attention_dropout", "feed_forward_dropout"):
            self.require_that(field, 0 <= getattr(self, field) < 1, "be at least 0 and below 1")

    @nn.compact
    def __call__(
        self, mixture: Float[Array, "batch samples chan"], *, train: bool = False
    ) -> Float[Array, "batch source samples chan"]:
        spectrogram = stft(mixture, self.n_fft, self.hop)
        masks = self._masks(rearrange(spectrogram, "b t f (part c) -> b (f c part) t", part=2), train)
        if self.zero_dc:
            masks = masks.at[:, :, : spectrogram.shape[-1]].set(0)
        a, b = rearrange(masks, "b s (f c part) t -> part b s t f c", part=2, c=mixture.shape[-1])
        real, imag = jnp.split(spectrogram[:, None], 2, axis=-1)
        masked = jnp.concatenate([a * real - b * imag, a * imag + b * real], axis=-1)
        return istft(masked, self.n_fft, self.hop, mixture.shape[1])

    @nn.nowrap
    def _masks(
        self, spectrogram: Float[Array, "batch row time"], train: bool
    ) -> Float[Array, "batch source row time"]:
        groups = similar_groups(self.rows())
        encoded = [
            BandEncoder(rows=rows, dim=self.dim, dtype=self.dtype, name=f"encoder_{n}")(spectrogram)
            for n, rows in enumerate(groups)
        ]
        x = self._blocks(jnp.concatenate(encoded, axis=1), train)
        if not self.normalise_each:
            x = RMSNorm(name="norm")(x)
        parts = jnp.split(x, np.cumsum([len(rows) for rows in groups])[:-1], axis=1)
        estimator = functools.partial(
            MaskEstimator,
            sources=self.conditions,
            hidden=(self.dim * self.mask_expansion,) * (self.mask_layers - 1),
            remat=self.remat,
            layout=self.layout,
        )
        masks = [estimator(rows=rows, name=f"masks_{n}")(parts[n]) for n, rows in enumerate(groups)]
        return average_bands(jnp.concatenate(masks, axis=2), self.rows())

    @nn.nowrap
    def _blocks(self, x: Features, train: bool) -> Features:
        transformer = functools.partial(
            self.rematerialised(Transformer),
            heads=self.heads,
            frequencies=self.rotary or tuple(1e-4 ** (np.arange(0, self.head_dim, 2) / self.head_dim)),
            attention_dropout=self.attention_dropout if train else 0.0,
            feed_forward_dropout=self.feed_forward_dropout if train else 0.0,
            normalise=self.normalise_each,
            layout=self.layout,
        )
        in_parts = self.layout == Layout.TILED and is_local() and not (train or self.is_initializing())
        blocks = _scan(
            _Block,
            variable_axes={"params": 0},
            split_rngs={"params": True, "dropout": True},
            length=self.depth,
            # A loop copies all that the backward pass needs into a stack, and out of it again.
            unroll=self.depth if self.layout == Layout.CUDNN and train else 1,
        )(transformer, self.time_layers, self.band_layers, in_parts, self.layout, name="blocks")
        (x, _), _ = blocks((x, jnp.zeros_like(x) if self.skip_connections else None))
        return x


class BandSplitRoFormer(RoFormer, kw_only=True):  # type: ignore[call-arg]
    """Adjacent bands of given widths."""

    normalise_each = False

    band_widths: tuple[int, ...] = PAPER_WIDTHS  # In bins.

    @nn.nowrap
    def bands(self) -> Bands:
        return adjacent_bands(self.band_widths)

    @nn.nowrap
    def check(self) -> None:
        super().check()
        if not all(type(width) is int and width > 0 for width in self.band_widths):
            raise UserError(f"model.band_widths is {self.band_widths}, but needs whole numbers above 0.")
        if (total := sum(self.band_widths)) != (bins := self.n_fft // 2 + 1):
            raise UserError(f"model.band_widths sums to {total}, but stft.n_fft gives {bins} bins.")


class MelBandRoFormer(RoFormer, kw_only=True):  # type: ignore[call-arg]
    """Bands that overlap by half, evenly spaced on the mel scale."""

    normalise_each = True
    positive = ("band_count", "mel_rate")

    band_count: int = 60
    mel_rate: int | None = None  # The sample rate for which the bands are laid out, if it is not the audio's.
    mask_layers: int = 3

    @nn.nowrap
    def bands(self) -> Bands:
        return mel_bands(self.mel_rate or self.sample_rate, self.n_fft, self.band_count)

    @nn.nowrap
    def check(self) -> None:
        super().check()
        if self.band_count > self.n_fft or not all(self.bands()):
            raise UserError(
                f"model.band_count is {self.band_count}, which leaves a band without a bin. "
                "Lower it, or raise stft.n_fft."
            )


_Carry = tuple[Features, Features | None]


class _Block(nn.Module):
    """One step of the loop. With skip connections, it also carries the sum of the earlier outputs."""

    transformer: functools.partial[nn.Module]
    time_layers: int
    band_layers: int
    in_parts: bool
    layout: Layout

    @nn.compact
    def __call__(self, carry: _Carry) -> tuple[_Carry, None]:
        x, earlier = carry
        if earlier is not None:
            x += earlier
        for name, depth in (("time", self.time_layers), ("band", self.band_layers)):
            transformer = self.transformer(depth=depth, present=x.shape[2], name=name)
            sequences = padded(x.reshape(-1, *x.shape[2:]), self.layout)
            sequences = _in_parts(transformer, sequences) if self.in_parts else transformer(sequences)
            x = sequences[:, : x.shape[2]].reshape(x.shape).swapaxes(1, 2)
        return (x, None if earlier is None else earlier + x), None


def _in_parts(transformer: nn.Module, x: Sequences) -> Sequences:
    """`transformer(x)`, a few sequences at a time."""
    count, length, dim = x.shape
    most = max(_TOKENS_AT_ONCE // length, 1)
    size = min(range(most, most // 2, -1), key=lambda size: -count % size) if count > most else count
    parts = jnp.pad(x, [(0, -count % size), (0, 0), (0, 0)]).reshape(-1, size, length, dim)
    loop = _scan(lambda module, _, part: (None, module(part)), variable_broadcast="params")
    outputs: jax.Array = loop(transformer, None, parts)[1]
    return outputs.reshape(-1, length, dim)[:count]
