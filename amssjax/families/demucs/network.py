"""The first Demucs (Défossez et al., 2019): a U-Net on the waveform, with an LSTM at its narrowest."""

import math

import flax.linen as nn
import jax
import jax.numpy as jnp
from jaxtyping import Array, Float

from amssjax.errors import UserError
from amssjax.families.htdemucs.layers import convolution_weights, uniform
from amssjax.models.blocks import strided
from amssjax.models.blocks.strided import Frames, Resized, pad_time, pointwise
from amssjax.models.kernels.layout import Layout
from amssjax.models.network import WaveformNetwork

STRIDE, TAPS, CONTEXT = 4, 8, 3


def _centre(x: Frames, size: int) -> Resized:
    start = (x.shape[1] - size) // 2
    return x[:, start : start + size]


class Resample(nn.Module):
    """A convolution of stride 4, or its transpose."""

    channels: int
    up: bool
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        fan_in = TAPS * (self.channels if self.up else x.shape[-1])  # As PyTorch counts it.
        kernel, bias = convolution_weights(self, (TAPS, x.shape[-1], self.channels), x.dtype, fan_in)
        return (strided.convolve_transposed if self.up else strided.convolve)(x, kernel, self.layout) + bias


class Gate(nn.Module):
    """An unpadded convolution to twice the channels, of which one half gates the other."""

    taps: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        _, times, chan = x.shape
        kernel, bias = convolution_weights(self, (self.taps, chan, 2 * chan), x.dtype)
        windows = jnp.concatenate([x[:, n : n + times - self.taps + 1] for n in range(self.taps)], axis=-1)
        # Two products, since a CPU is slow to split and join their channels.
        kernels, biases = jnp.split(kernel.reshape(-1, 2 * chan), 2, axis=-1), jnp.split(bias, 2)
        value, gate = (pointwise(windows, k, self.layout) + b for k, b in zip(kernels, biases, strict=True))
        return value * nn.sigmoid(gate)


class Encoder(nn.Module):
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        x = nn.relu(Resample(channels=self.channels, up=False, layout=self.layout, name="down")(x))
        return Gate(taps=1, layout=self.layout, name="gate")(x)


class Decoder(nn.Module):
    channels: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames, skip: Resized) -> Resized:
        x = Gate(taps=CONTEXT, layout=self.layout, name="gate")(x + _centre(skip, x.shape[1]))
        return Resample(channels=self.channels, up=True, layout=self.layout, name="up")(x)


class LSTM(nn.Module):
    """One direction of one layer, with PyTorch's order of gates and its two biases."""

    width: int
    reverse: bool
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Resized:
        initial, gates = uniform(self.width**-0.5), 4 * self.width
        kernel = self.param("input_kernel", initial, (x.shape[-1], gates))
        recurrent = self.param("recurrent_kernel", initial, (self.width, gates)).astype(x.dtype)
        bias = self.param("input_bias", initial, (gates,)) + self.param("recurrent_bias", initial, (gates,))

        def step(state: tuple[Array, Array], driven: Array) -> tuple[tuple[Array, Array], Array]:
            hidden, cell = state
            admit, keep, new, emit = jnp.split(driven + hidden @ recurrent, 4, axis=-1)
            cell = nn.sigmoid(keep) * cell + nn.sigmoid(admit) * jnp.tanh(new)
            hidden = (nn.sigmoid(emit) * jnp.tanh(cell)).astype(x.dtype)
            return (hidden, cell), hidden

        rest = jnp.zeros((len(x), self.width), jnp.float32)
        driven = pointwise(x.swapaxes(0, 1), kernel, self.layout) + bias
        return jax.lax.scan(step, (rest.astype(x.dtype), rest), driven, reverse=self.reverse)[1].swapaxes(
            0, 1
        )


class BiLSTM(nn.Module):
    """Layers that read both ways, and a linear layer back to the input's width."""

    layers: int
    layout: Layout

    @nn.compact
    def __call__(self, x: Frames) -> Frames:
        width = x.shape[-1]
        for layer in range(self.layers):
            directions = [
                LSTM(width=width, reverse=reverse, layout=self.layout, name=f"{name}_{layer}")(x)
                for name, reverse in (("forward", False), ("backward", True))
            ]
            x = jnp.concatenate(directions, axis=-1)
        initial = uniform((2 * width) ** -0.5)
        return nn.Dense(width, dtype=x.dtype, kernel_init=initial, bias_init=initial, name="linear")(x)


class Demucs(WaveformNetwork, kw_only=True):  # type: ignore[call-arg]
    """The defaults are those of section 2.1 of Mancusi's thesis."""

    positive = ("channels", "depth")
    not_negative = ("lstm_layers",)

    segment: int = 44160

    channels: int = 100  # After the first encoder. Each later one doubles them.
    depth: int = 6
    lstm_layers: int = 2

    def __call__(
        self, mixture: Float[Array, "batch samples chan"], *, train: bool = False
    ) -> Float[Array, "batch source samples chan"]:
        batch, samples, chan = mixture.shape
        level, extra = strided.level(mixture), self.input_length(samples) - samples
        stems = self.unpadded(pad_time(mixture / level, extra // 2, extra - extra // 2).astype(self.dtype))
        stems = _centre(stems, samples).astype(jnp.float32) * level
        return stems.reshape(batch, samples, self.conditions, chan).swapaxes(1, 2)

    @nn.compact
    def unpadded(self, x: Frames) -> Resized:
        """From an `input_length` to a shorter middle part of it, with the channels of all the sources."""
        widths = [self.conditions * x.shape[-1], *(self.channels * 2**n for n in range(self.depth))]
        encoder, decoder, lstm = map(self.rematerialised, (Encoder, Decoder, BiLSTM))
        skips = []
        for n in range(self.depth):
            x = encoder(channels=widths[n + 1], layout=self.layout, name=f"encoder_{n}")(x)
            skips.append(x)
        if self.lstm_layers:
            x = lstm(layers=self.lstm_layers, layout=self.layout, name="lstm")(x)
        for n in reversed(range(self.depth)):
            x = decoder(channels=widths[n], layout=self.layout, name=f"decoder_{n}")(x, skips[n])
            x = nn.relu(x) if n else x
        return x

    @nn.nowrap
    def input_length(self, samples: int) -> int:
        """The shortest input that every stride divides, and whose output has at least `samples`."""
        for _ in range(self.depth):
            samples = max(math.ceil((samples - TAPS) / STRIDE) + 1, 1) + CONTEXT - 1
        for _ in range(self.depth):
            samples = (samples - 1) * STRIDE + TAPS
        return samples

    @nn.nowrap
    def check(self) -> None:
        if self.depth > (most := (self.segment.bit_length() - 1) // 2):
            raise UserError(
                f"model.depth is {self.depth}, but each level shortens the audio fourfold, and "
                f"model.segment={self.segment} allows {most}. Lower the one, or raise the other."
            )
