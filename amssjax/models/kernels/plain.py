"""The convolutions as anyone would write them. The tuned kernels are tested against these."""

import jax.numpy as jnp
from jax import lax
from jaxtyping import Array, Float

Features = Float[Array, "batch time freq chan"]
Resized = Float[Array, "batch _ _ _"]  # The same batch, in other sizes.
Kernel = Float[Array, "time_taps freq_taps chan_in chan_out"]
Padding = tuple[int, int]

_AXES = ("NHWC", "HWIO", "NHWC")


def pad_axis(x: Array, axis: int, before: int, after: int) -> Array:
    """Pads with zeros. A negative width crops."""
    widths = [(0, 0, 0)] * x.ndim
    widths[axis] = (before, after, 0)
    return lax.pad(x, x.dtype.type(0), widths)


def convolve(x: Features, kernel: Kernel, padding: Padding) -> Resized:
    """Cross-correlation, with `padding` zeros at both ends of time and of frequency."""
    return lax.conv_general_dilated(x, kernel, (1, 1), [(p, p) for p in padding], dimension_numbers=_AXES)


def downsample(x: Features, kernel: Kernel) -> Resized:
    """A convolution whose stride is its kernel's size."""
    return lax.conv_general_dilated(x, kernel, kernel.shape[:2], "VALID", dimension_numbers=_AXES)


def upsample(x: Features, kernel: Kernel) -> Resized:
    """The transposed convolution: tap (i, j) writes position (i, j) of each output patch."""
    return lax.conv_transpose(x, kernel[::-1, ::-1], kernel.shape[:2], "VALID", dimension_numbers=_AXES)


def upsample_as_product(x: Features, kernel: Kernel) -> Resized:
    """`upsample` for a GPU, where XLA makes its weight gradient a convolution with all of x as the kernel."""
    (batch, time, freq, chan), (time_taps, freq_taps) = x.shape, kernel.shape[:2]
    outputs = x @ jnp.moveaxis(kernel, 2, 0).reshape(chan, -1)
    patches = outputs.reshape(batch, time, freq, time_taps, -1).swapaxes(2, 3)
    return patches.reshape(batch, time * time_taps, freq * freq_taps, -1)
