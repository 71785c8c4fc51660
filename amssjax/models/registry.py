"""Builds a network from `config.model`, and the waveform interface around it."""

from collections.abc import Sequence
from typing import Any

import jax
from ml_collections import ConfigDict

from amssjax.config.families import family_of, resolve
from amssjax.config.networks import field_values, network_class
from amssjax.models.interfaces import DirectEditor, Separator
from amssjax.models.kernels.layout import choose_layout
from amssjax.models.network import WaveformNetwork
from amssjax.models.precision import compute_dtype


def build_network(config: ConfigDict, conditions: int, platform: str | None = None) -> Any:
    """The network for `conditions` words or sources, laid out for `platform` (default: this machine's)."""
    platform = platform or jax.default_backend()
    cls, model = network_class(config), config.model
    given = {
        "conditions": conditions,
        "hop": config.stft.hop,
        "layout": choose_layout(model.kernels, platform),
        "dtype": compute_dtype(config, platform),
        "remat": model.remat,
    }
    if issubclass(cls, WaveformNetwork):
        given |= {"sample_rate": config.sample_rate, "n_fft": config.stft.n_fft}
        network = cls(**given, **field_values(config))
        network.check()
        network.require_that("overlap", 0 <= network.overlap <= 0.5, "be from 0 to 0.5")
    else:
        network = cls(**given, **field_values(config))
        network.check(config.stft.frames, config.stft.n_fft // 2 + 1)
    return network


def build_interface(
    config: ConfigDict,
    sources: Sequence[str],
    vocabulary: Sequence[str] = (),
    max_words: int = 1,
    platform: str | None = None,
) -> Separator | DirectEditor:
    """The model that estimates these sources, or that reads these words."""
    interface = resolve(family_of(config).interface)
    if isinstance(interface, type) and issubclass(interface, DirectEditor):
        return interface(build_network(config, len(vocabulary), platform), config, sources, max_words)  # type: ignore[call-arg]
    return interface(build_network(config, len(sources), platform), config, sources)
