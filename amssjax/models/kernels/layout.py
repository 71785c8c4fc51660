"""Which implementation of the convolutions and of attention runs. All of them share one set of parameters."""

import enum


class Layout(enum.StrEnum):
    PLAIN = "plain"
    """`lax.conv` and concatenation: the definition."""
    TILED = "tiled"
    """For CPUs: weight gradients as matrix products over tiles that stay in cache."""
    FOLDED = "folded"
    """For TPUs: neighbouring frames folded into the channels, to fill the 128 lanes. Attention in Pallas."""
    CUDNN = "cudnn"
    """For GPUs: folded frames too, with transposed convolutions as matrix products. Fused attention."""


_TUNED = {"cpu": Layout.TILED, "gpu": Layout.CUDNN, "tpu": Layout.FOLDED}


def choose_layout(kernels: str, platform: str) -> Layout:
    """The layout that `model.kernels` means on a JAX platform. A platform's name forces its layout."""
    return _TUNED.get(platform if kernels == "tuned" else kernels, Layout.PLAIN)
