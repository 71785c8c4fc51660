"""Builds a network from `config.model`."""

import dataclasses

import jax
from ml_collections import ConfigDict

from amssjax.errors import UserError, did_you_mean
from amssjax.models.amss_net import AMSSNet
from amssjax.models.kernels.layout import choose_layout
from amssjax.models.latent_mixer import LatentMixer
from amssjax.models.network import Network
from amssjax.models.transformer import Transformer
from amssjax.models.unet import ConditionedUNet, DedicatedUNet

NETWORKS: dict[str, type[Network]] = {
    "amss_net": AMSSNet,
    "conditioned_unet": ConditionedUNet,
    "dedicated_unet": DedicatedUNet,
    "latent_mixer": LatentMixer,
    "transformer": Transformer,
}

# Keys of `config.model` that say how to run or start a network, and not what it computes.
RUNTIME_KEYS = ("kernels", "precision", "remat", "init", "glove")


def network_class(config: ConfigDict) -> type[Network]:
    name = config.model.name
    if name not in NETWORKS:
        raise UserError(f"There is no network '{name}' (model.name). {did_you_mean(name, NETWORKS)}")
    return NETWORKS[name]


def _field_names(cls: type[Network]) -> set[str]:
    return {field.name for field in dataclasses.fields(cls)}


def build_network(config: ConfigDict, conditions: int, platform: str | None = None) -> Network:
    """The network for `conditions` words or sources, laid out for `platform` (default: this machine's)."""
    platform = platform or jax.default_backend()
    cls, model = network_class(config), config.model
    fields = {key: value for key, value in model.items() if key not in ("name", *RUNTIME_KEYS)}
    for key in fields.keys() - (_field_names(cls) - _field_names(Network)):
        raise UserError(f"The network '{model.name}' has no model.{key}. Start from one of its own presets.")
    precision = model.precision
    if precision == "auto":
        precision = "float32" if platform == "cpu" else "bfloat16"
    layout = choose_layout(model.kernels, platform)
    network = cls(
        conditions=conditions,
        hop=config.stft.hop,
        layout=layout,
        dtype=precision,
        remat=model.remat,
        **fields,
    )
    network.check(config.stft.frames, config.stft.n_fft // 2 + 1)
    return network
