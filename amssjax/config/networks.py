"""The networks that `model.name` can name, and the keys that each one declares."""

import dataclasses
import pkgutil
from typing import Any

from ml_collections import ConfigDict

from amssjax.config import plugins
from amssjax.config.kinds import check_kind, is_plain, kind_of
from amssjax.errors import UserError, did_you_mean

# A class, or where to import it from when it is first needed.
NETWORKS: dict[str, type | str] = {
    "amss_net": "amssjax.families.amss_net.network:AMSSNet",
    "bs_roformer": "amssjax.families.roformer.network:BandSplitRoFormer",
    "conditioned_unet": "amssjax.families.unet.network:ConditionedUNet",
    "conv_tasnet": "amssjax.families.conv_tasnet.network:ConvTasNet",
    "dedicated_unet": "amssjax.families.unet.network:DedicatedUNet",
    "demucs": "amssjax.families.demucs.network:Demucs",
    "htdemucs": "amssjax.families.htdemucs.network:HTDemucs",
    "lass": "amssjax.families.lass.network:LASS",
    "latent_mixer": "amssjax.families.latent_mixer.network:LatentMixer",
    "mel_roformer": "amssjax.families.roformer.network:MelBandRoFormer",
    "msdm": "amssjax.families.diffusion.network:MSDM",
    "transformer": "amssjax.families.transformer.network:Transformer",
    "transformer_ssl": "amssjax.families.transformer.speech:SpeechTransformer",
    "voice_lrcn": "amssjax.families.voice.network:LRCN",
    "voice_transformer": "amssjax.families.voice.network:VoiceTransformer",
    "vq_vae": "amssjax.families.lass.codec:VQVAE",
}

# Keys of `config.model` that say how to run or start a network, and not what it computes.
RUNTIME_KEYS = ("kernels", "precision", "remat", "init", "glove")


def network_class(config: ConfigDict) -> Any:
    if (name := config.model.name) not in NETWORKS:
        plugins.import_installed()
        plugins.require(config, [name])
    if name not in NETWORKS:
        raise UserError(f"There is no network '{name}' (model.name). {did_you_mean(name, NETWORKS)}")
    return pkgutil.resolve_name(found) if isinstance(found := NETWORKS[name], str) else found


def own_fields(network: Any) -> dict[str, dataclasses.Field]:
    """Those that `config.model` may set."""
    return {field.name: field for field in dataclasses.fields(network) if field.name not in network.filled_in}


def field_defaults(config: ConfigDict) -> dict[str, Any]:
    """Of the network's fields, where a config could hold them."""
    fields = own_fields(network_class(config))
    return {name: field.default for name, field in fields.items() if is_plain(field.default)}


def field_values(config: ConfigDict) -> dict[str, Any]:
    """The arguments that `config.model` gives its network."""
    fields, name = own_fields(network_class(config)), config.model.name
    values = {key: value for key, value in config.model.items() if key not in ("name", *RUNTIME_KEYS)}
    for key in sorted(values.keys() - fields.keys()):
        raise UserError(f"The network '{name}' has no model.{key}. {did_you_mean(key, fields)}")
    for key in sorted(fields.keys() - values.keys()):
        if fields[key].default is fields[key].default_factory is dataclasses.MISSING:
            raise UserError(f"The network '{name}' needs model.{key}. Set it, or give the field a default.")
    return values


def declared(network: type, listing: str) -> set[str]:
    """The fields that the class or a base names in a list such as `positive`."""
    return {key for cls in network.__mro__ for key in vars(cls).get(listing, ())}


def check_fields(config: ConfigDict) -> None:
    """Each value against its field's annotation, and the range that the network or a base declares."""
    network = network_class(config)
    fields = own_fields(network)
    for key, value in field_values(config).items():
        kind = fields[key].type
        check_kind(f"model.{key}", value, kind_of(fields[key].default) if isinstance(kind, str) else kind)
        if not isinstance(value, int | float):
            continue
        if key in declared(network, "positive") and value <= 0:
            raise UserError(f"model.{key} is {value}, but must be above 0.")
        if key in declared(network, "not_negative") and value < 0:
            raise UserError(f"model.{key} is {value}, but must be 0 or more.")
