"""From the spectrogram to a vector for each band, and from those to masks. Each band has its own weights.

Here a spectrogram is (batch, row, time), with a row for each bin, channel, and real or imaginary part, in
that order. Weights whose size follows a band's width are stored end to end, and padded when they are used.
"""

from collections.abc import Sequence
from typing import Any

import flax.linen as nn
import jax
import jax.numpy as jnp
import numpy as np
from einops import rearrange
from jaxtyping import Array, Float

from amssjax.families.roformer.bands import Bands, adjacent_bands, similar_groups
from amssjax.families.roformer.layers import unit_length
from amssjax.models.kernels.layout import Layout

Features = Float[Array, "batch band time dim"]


def band_rows(bands: Bands, rows_per_bin: int) -> Bands:
    return tuple(range(band.start * rows_per_bin, band.stop * rows_per_bin) for band in bands)


def _padded(x: jax.Array, runs: Sequence[range], axis: int) -> jax.Array:
    """Replaces `axis` by two: one for the runs of its indices, and one along each run, padded with zeros."""
    index = np.full((len(runs), max(map(len, runs))), x.shape[axis])
    for row, run in zip(index, runs, strict=True):
        row[: len(run)] = run
    return jnp.take(x, index, axis, mode="fill", fill_value=0)


class BandEncoder(nn.Module):
    """RMS norm and a dense layer for each of a group of bands."""

    rows: Bands
    dim: int
    dtype: jax.typing.DTypeLike

    @nn.compact
    def __call__(self, spectrogram: Float[Array, "batch row time"]) -> Features:
        widths = [len(band) for band in self.rows]
        scale = self.param("scale", nn.initializers.ones, (sum(widths),))
        kernel = self.param("kernel", nn.initializers.normal(max(widths) ** -0.5), (sum(widths), self.dim))
        # From a zero bias, a silent band would reach the next norm as zeros, where its slope is 1e12.
        bias = self.param("bias", nn.initializers.normal(0.1), (len(widths), self.dim))

        gains = scale * np.sqrt(np.repeat(widths, widths), dtype=np.float32)
        kernels = _padded(kernel * gains[:, None], adjacent_bands(widths), 0).astype(self.dtype)
        x = unit_length(_padded(spectrogram, self.rows, 1), axis=2).astype(self.dtype)
        return jnp.einsum("bnwt,nwd->bntd", x, kernels) + bias[:, None].astype(self.dtype)


class MaskEstimator(nn.Module):
    """For each source and each of a group of bands: dense layers with tanh, and a gated linear unit."""

    rows: Bands
    sources: int
    hidden: tuple[int, ...]
    remat: bool
    layout: Layout = Layout.PLAIN

    @nn.compact
    def __call__(self, x: Features) -> Float[Array, "batch source padded_row time"]:
        each, sizes = (len(self.rows), self.sources), (x.shape[-1], *self.hidden)
        layers = [
            (
                self.param(f"kernel_{n}", nn.initializers.normal(sizes[n] ** -0.5), (*each, sizes[n], size)),
                self.param(f"bias_{n}", nn.initializers.zeros, (*each, size)),
            )
            for n, size in enumerate(self.hidden)
        ]
        # The last layer has a run of values and a run of gates for each band and source.
        runs = adjacent_bands([len(band) for band in self.rows for _ in range(2 * self.sources)])
        outputs = runs[-1].stop
        kernel = self.param("kernel", nn.initializers.normal(0.1 * sizes[-1] ** -0.5), (outputs, sizes[-1]))
        bias = self.param("bias", nn.initializers.zeros, (outputs,))
        last = [_padded(one, runs, 0).reshape(*each, -1, *one.shape[1:]) for one in (kernel, bias)]

        estimate = jax.checkpoint(_mask, prevent_cse=False) if self.remat else _mask

        def one_band(band: Any) -> jax.Array:
            features, *weights = band
            return jax.lax.map(lambda source: estimate(features, *source), weights)

        bands = (x.swapaxes(0, 1), layers, last)
        # One band is too little work for a GPU, which would launch every kernel again for each.
        masks = jax.vmap(one_band)(bands) if self.layout == Layout.CUDNN else jax.lax.map(one_band, bands)
        return rearrange(masks, "band source batch time row -> batch source (band row) time")


def _mask(x: Float[Array, "batch time dim"], layers: Any, last: Any) -> Float[Array, "batch time row"]:
    for kernel, bias in layers:
        x = jnp.tanh(x @ kernel.astype(x.dtype) + bias.astype(x.dtype))
    kernel, bias = last
    outputs = jnp.einsum("bth,rh->btr", x, kernel.astype(x.dtype), preferred_element_type=jnp.float32)
    return nn.glu(outputs + bias)


def average_bands(
    masks: Float[Array, "batch source padded_row time"], rows: Bands
) -> Float[Array, "batch source row time"]:
    """Each row's mask, from the padded masks of all the groups. Where two bands overlap, it is their mean."""
    padded = adjacent_bands([max(map(len, group)) for group in similar_groups(rows) for _ in group])
    lower, upper = np.zeros((2, rows[-1].stop), int)
    for places, order in ((upper, 1), (lower, -1)):
        for band, place in zip(rows[::order], padded[::order], strict=True):
            places[band.start : band.stop] = place[: len(band)]
    return (masks[:, :, lower] + masks[:, :, upper]) / 2
