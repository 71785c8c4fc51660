"""What a U-Net reads, and how its output becomes the target (Choi's thesis, section 3.3)."""

from collections.abc import Callable
from typing import NamedTuple

import flax.linen as nn
import jax
import jax.numpy as jnp

from amssjax.models.blocks.polar import Spectrogram, from_polar, magnitude, phase
from amssjax.models.kernels.plain import Features


class Estimation(NamedTuple):
    of_magnitude: bool
    masks: bool
    activation: Callable[[jax.Array], jax.Array]

    def features(self, mixture: Spectrogram) -> Features:
        return magnitude(mixture) if self.of_magnitude else mixture

    def target(self, output: Features, mixture: Spectrogram) -> Spectrogram:
        """A complex mask scales real and imaginary parts separately. Magnitudes take the mixture's phase."""
        output = self.activation(output.astype(jnp.float32))
        if self.masks:
            return mixture * (jnp.tile(output, 2) if self.of_magnitude else output)
        return from_polar(output, phase(mixture)) if self.of_magnitude else output


ESTIMATIONS = {
    "direct_complex": Estimation(of_magnitude=False, masks=False, activation=lambda x: x),
    "complex_mask": Estimation(of_magnitude=False, masks=True, activation=nn.sigmoid),
    "complex_tanh_mask": Estimation(of_magnitude=False, masks=True, activation=jnp.tanh),
    "direct_magnitude": Estimation(of_magnitude=True, masks=False, activation=nn.relu),
    "magnitude_mask": Estimation(of_magnitude=True, masks=True, activation=nn.sigmoid),
}
