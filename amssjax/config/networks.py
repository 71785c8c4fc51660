"""The keys of `config.model` that a network declares."""

import dataclasses
from typing import Any

from ml_collections import ConfigDict

from amssjax.config.families import family_of, resolve
from amssjax.config.kinds import check_kind, is_plain, kind_of
from amssjax.errors import UserError, did_you_mean

# Keys of `config.model` that say how to run or start a network, and not what it computes.
RUNTIME_KEYS = ("kernels", "precision", "remat", "init", "glove")


def network_class(config: ConfigDict) -> Any:
    return resolve(family_of(config).network)


def own_fields(network: Any) -> dict[str, dataclasses.Field]:
    """The fields that `config.model` may set."""
    return {field.name: field for field in dataclasses.fields(network) if field.name not in network.filled_in}


def field_defaults(config: ConfigDict) -> dict[str, Any]:
    """The defaults of the network's fields, where JSON can hold them."""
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
