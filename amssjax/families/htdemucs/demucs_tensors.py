"""Where each tensor of Demucs's `HTDemucs` goes in ours.

The shapes are worked out here, since tracing the network for them would take longer than all the converting.
"""

from collections.abc import Iterator
from typing import NamedTuple

from amssjax.families.htdemucs.convolutions import STRIDE, TAPS
from amssjax.families.htdemucs.network import HTDemucs


class Place(NamedTuple):
    name: str  # In the file.
    shape: tuple[int, ...]  # In the file.
    paths: tuple[str, ...]  # Here. Several share the first axis evenly.
    order: tuple[int, ...] = (0,)  # The axes that are kept, in our order. The rest are last, and of size 1.


def places(network: HTDemucs) -> Iterator[Place]:
    if network.frequency_embedding:
        shape = (network.n_fft // 2 // STRIDE, network.channels)
        yield Place("freq_emb.embedding.weight", shape, ("frequency_embedding",), (0, 1))
    for branch in ("spectral", "temporal"):
        yield from _convolutions(network, branch)
        yield from _transformer(network, branch)


def _convolutions(network: HTDemucs, branch: str) -> Iterator[Place]:
    spectral = branch == "spectral"
    prefix, one = ("", (1,)) if spectral else ("t", ())  # The spectral kernels end in (freq, time).
    heard = (2 if network.stereo else 1) * (2 if spectral else 1)
    for n, inner in enumerate(network.level_channels):
        outer = network.level_channels[n - 1] if n else heard
        name, path = f"{prefix}encoder.{n}", f"{branch}_encoder_{n}"
        yield from _linear(f"{name}.conv", f"{path}/down", (inner, outer, TAPS, *one), (2, 1, 0))
        yield from _residual(network, "encoder", name, path, inner)
        yield from _linear(f"{name}.rewrite", f"{path}/gate", (2 * inner, inner, 1, *one))

        outer *= 1 if n else network.conditions
        name, path = f"{prefix}decoder.{network.depth - 1 - n}", f"{branch}_decoder_{n}"
        taps, order = ((3, 3), (3, 2, 1, 0)) if spectral else ((3,), (2, 1, 0))
        yield from _linear(f"{name}.rewrite", f"{path}/gate", (2 * inner, inner, *taps), order)
        yield from _residual(network, "decoder", name, path, inner)
        yield from _linear(f"{name}.conv_tr", f"{path}/up", (inner, outer, TAPS, *one), (2, 0, 1))


def _residual(network: HTDemucs, side: str, block: str, block_path: str, channels: int) -> Iterator[Place]:
    hidden, path = int(channels / network.residual_compression), f"{block_path}/residual"
    for n in range(network.residual_sizes(side).layers):
        name = f"{block}.dconv.layers.{n}"
        yield from _linear(f"{name}.0", f"{path}/narrow_{n}", (hidden, channels, 3), (2, 1, 0))
        yield from _norm(f"{name}.1", f"{path}/narrow_norm_{n}", hidden)
        yield from _linear(f"{name}.3", f"{path}/widen_{n}", (2 * channels, hidden, 1))
        yield from _norm(f"{name}.4", f"{path}/widen_{n}", 2 * channels, "norm_")
        yield Place(f"{name}.6.scale", (channels,), (f"{path}/scale_{n}",))


def _transformer(network: HTDemucs, branch: str) -> Iterator[Place]:
    suffix, width = "" if branch == "spectral" else "_t", network.transformer_width
    hidden, channels = int(width * network.expansion), network.level_channels[-1]
    if network.projection:
        yield from _linear(f"channel_upsampler{suffix}", f"{branch}_widen", (width, channels, 1))
        yield from _linear(f"channel_downsampler{suffix}", f"{branch}_narrow", (channels, width, 1))
    yield from _norm(f"crosstransformer.norm_in{suffix}", f"{branch}_norm", width)
    for n in range(network.layers):
        name, path = f"crosstransformer.layers{suffix}.{n}", f"{branch}_layer_{n}"
        attention = f"{name}.cross_attn" if network.crosses(n) else f"{name}.self_attn"
        kernels, biases = (
            tuple(f"{path}/{part}/{leaf}" for part in ("query", "key", "value"))
            for leaf in ("kernel", "bias")
        )
        yield Place(f"{attention}.in_proj_weight", (3 * width, width), kernels, (1, 0))
        yield Place(f"{attention}.in_proj_bias", (3 * width,), biases)
        yield from _linear(f"{attention}.out_proj", f"{path}/output", (width, width))
        yield from _linear(f"{name}.linear1", f"{path}/widen", (hidden, width))
        yield from _linear(f"{name}.linear2", f"{path}/narrow", (width, hidden))
        norms = ("attention", "context", "hidden") if network.crosses(n) else ("attention", "hidden")
        for number, norm in (*enumerate(norms, 1), ("_out", "output")):
            yield from _norm(f"{name}.norm{number}", f"{path}/{norm}_norm", width)
        yield Place(f"{name}.gamma_1.scale", (width,), (f"{path}/attention_scale",))
        yield Place(f"{name}.gamma_2.scale", (width,), (f"{path}/hidden_scale",))


def _linear(name: str, path: str, shape: tuple[int, ...], order: tuple[int, ...] = (1, 0)) -> Iterator[Place]:
    yield Place(f"{name}.weight", shape, (f"{path}/kernel",), order)
    yield Place(f"{name}.bias", (shape[order[-1]],), (f"{path}/bias",))


def _norm(name: str, path: str, channels: int, prefix: str = "") -> Iterator[Place]:
    yield Place(f"{name}.weight", (channels,), (f"{path}/{prefix}scale",))
    yield Place(f"{name}.bias", (channels,), (f"{path}/{prefix}bias",))
