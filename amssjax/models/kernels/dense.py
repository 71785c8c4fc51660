"""Densely connected convolutions: each layer reads the input and all earlier layers, newest first."""

import functools
import itertools
from collections.abc import Callable, Sequence

import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.models.kernels import folded, plain, tiled, winograd
from amssjax.models.kernels.layout import Layout
from amssjax.models.kernels.plain import Features, Kernel, Padding, Resized
from amssjax.models.kernels.tiled import Maps

Layers = Sequence[tuple[Float[Array, "time_taps freq_taps _ growth"], Float[Array, " growth"]]]
Activation = Callable[[int, Features], Features]


def convolve_densely(
    inputs: Maps, layers: Layers, activate: Activation, *, layout: Layout, fold: int, train: bool
) -> Resized:
    """The last layer's output, for the concatenation of `inputs`. `activate(n, sum)` ends layer n."""
    if layout in (Layout.FOLDED, Layout.CUDNN):
        sliding = layout == Layout.CUDNN and fold > len(layers[0][0]) // 2
        return _map_by_map(inputs, layers, activate, fold, sliding)
    variant = _plain if layout != Layout.TILED else _tiled if train else _paired
    return variant(jnp.concatenate(inputs, axis=-1), layers, activate)


def _padding(kernel: Kernel) -> Padding:
    return kernel.shape[0] // 2, kernel.shape[1] // 2


def _plain(x: Features, layers: Layers, activate: Activation) -> Resized:
    for layer, (kernel, bias) in enumerate(layers):
        y = activate(layer, plain.convolve(x, kernel, _padding(kernel)) + bias)
        x = jnp.concatenate([y, x], axis=-1)
    return y


def _tiled(x: Features, layers: Layers, activate: Activation) -> Resized:
    """Keeps each feature map once for the backward pass, and not in every concatenation."""
    at_points = winograd.is_faster_shared(x, layers[-1][0])
    maps: list[Features] = []
    points: list[winograd.Points] = []
    for layer, (kernel, bias) in enumerate(layers):
        if at_points:
            points.insert(0, winograd.to_points(x))
            y = winograd.convolve_points(points, kernel)
        else:
            maps.insert(0, x)
            y = tiled.convolve_all(tuple(maps), kernel, _padding(kernel))
        x = activate(layer, y + bias)
    return x


def _paired(x: Features, layers: Layers, activate: Activation) -> Resized:
    """For inference. Convolves each pair of maps once for all later layers, with fewer, wider kernels."""
    kernels, sums = map(list, zip(*layers, strict=True))
    growth, maps = kernels[0].shape[-1], [x]
    for layer in range(len(layers)):
        readers = range(layer, len(layers) if layer % 2 else layer + 1)
        newest = tuple(maps[: 1 + layer % 2])
        chan = sum(features.shape[-1] for features in newest)
        parts = [kernels[reader][:, :, (reader - layer) * growth :][:, :, :chan] for reader in readers]
        kernel = jnp.concatenate(parts, axis=-1)
        if winograd.is_faster(x, kernel):
            outputs = winograd.convolve_all(newest, kernel)
        else:
            outputs = tiled.convolve_all(newest, kernel, _padding(kernel))
        for reader, part in zip(readers, jnp.split(outputs, len(readers), axis=-1), strict=True):
            sums[reader] += part
        maps.insert(0, activate(layer, sums[layer]))
    return maps[0]


def _map_by_map(inputs: Maps, layers: Layers, activate: Activation, fold: int, sliding: bool) -> Resized:
    """Convolves each folded map by itself, which costs an accelerator less than concatenating them.

    With `sliding`, each holds its neighbouring frames. A GPU would spend most of its time on a band's zeros.
    """
    reach = len(layers[0][0]) // 2 * sliding
    widened = functools.partial(folded.with_neighbours, fold=fold, reach=reach)
    maps = [widened(x) for x in inputs]
    for layer, (kernel, bias) in enumerate(layers):
        ends = list(itertools.accumulate(x.shape[-1] // (fold + 2 * reach) for x in maps))
        y = folded.repeated(bias, fold)
        arranged = folded.sliding(kernel, fold) if sliding else kernel
        for x, part in zip(maps, jnp.split(arranged, ends[:-1], axis=2), strict=True):
            wide = part.reshape(1, len(part), x.shape[-1], -1) if sliding else folded.banded(part, fold)
            y = y + plain.convolve(x, wide, _padding(wide))
        maps.insert(0, widened(y := activate(layer, y)))
    return y
