"""Adds networks, losses and recipes from outside the package. The names in `__all__` are public."""

import inspect
import sys

from amssjax.config import defaults, plugins, preset_names
from amssjax.config.families import BY_DESCRIPTION, BY_SOURCE, FAMILIES, WAVEFORM, Family
from amssjax.config.networks import own_fields
from amssjax.errors import UserError
from amssjax.models.network import Network, WaveformNetwork
from amssjax.recipes.losses.waveform import WAVEFORM_LOSSES, WaveformLoss
from amssjax.recipes.losses.weighted import EVERY_EDIT, LOSSES
from amssjax.recipes.recipe import Recipe
from amssjax.training.objective import Outcome

__all__ = [
    "Network",
    "Outcome",
    "Recipe",
    "WaveformNetwork",
    "register_loss",
    "register_network",
    "register_recipe",
]

_SPECTRAL = {"source": BY_SOURCE, "description": BY_DESCRIPTION}


def register_network(name: str, network: type[Network] | type[WaveformNetwork]) -> None:
    """Makes `name` a value of `model.name`, and a preset with the network's defaults.

    Args:
        name: Letters, digits and underscores.
        network: A Flax module, whose fields become keys of `config.model`. A `Network` sets `conditioning`
            to "source" or "description".

    Raises:
        UserError: If the name is taken, or the class does not suit.
    """
    if not isinstance(network, type) or not issubclass(network, Network | WaveformNetwork):
        raise UserError(f"The network {name} must be a subclass of WaveformNetwork or Network.")
    if issubclass(network, Network) and getattr(network, "conditioning", "") not in _SPECTRAL:
        raise UserError(f"The network {name} must set `conditioning` to 'source' or 'description'.")
    if taken := own_fields(network).keys() & set(defaults(name).model):
        raise UserError(f"The network {name} has the field {min(taken)}, which amssjax uses. Rename it.")
    _claim(name)
    FAMILIES[name] = family_for(network)


def family_for(network: type[Network] | type[WaveformNetwork]) -> Family:
    """With the interface and the recipe that suit its kind."""
    if issubclass(network, Network):
        return Family(network, *_SPECTRAL[network.conditioning])
    if hasattr(network, "interface"):  # It makes its own.
        return Family(network, network.interface, WAVEFORM[1])
    return Family(network, *WAVEFORM)


def register_recipe(name: str, recipe: type[Recipe]) -> None:
    """Makes `name` a value of `train.recipe`. If a network has that name, it is that one's default.

    Args:
        name: Letters, digits and underscores.
        recipe: A subclass of `Recipe` with a `loss`. Its `options` become the keys of `config.recipe`.

    Raises:
        UserError: If the name is taken, or the class does not suit.
    """
    if not isinstance(recipe, type) or not issubclass(recipe, Recipe) or inspect.isabstract(recipe):
        raise UserError(f"The recipe {name} must be a subclass of Recipe that defines `loss`.")
    _claim(name)
    plugins.RECIPES[name] = recipe


def register_loss(name: str, loss: WaveformLoss) -> None:
    """Makes `name` a term of `train.loss` and `train.validation_loss`.

    Args:
        name: Letters, digits and underscores.
        loss: A JAX function `(estimate, target, config)`. It takes two waveforms (batch, samples, 2) and
            the run's config, and gives one number for each example.

    Raises:
        UserError: If the name is taken.
    """
    if not callable(loss):
        raise UserError(f"The loss {name} must be a function of (estimate, target, config).")
    _claim(name)
    WAVEFORM_LOSSES[name] = loss


def _claim(name: str) -> None:
    """For the module that is registering it. That module may do so again, as when it is reloaded."""
    if not isinstance(name, str) or not (name.isascii() and name.isidentifier()):
        raise UserError(
            f"{name!r} cannot name a network, a loss or a recipe. Use letters, digits and underscores."
        )
    module = sys._getframe(2).f_globals.get("__name__", "__main__")
    if name in (*FAMILIES, *plugins.RECIPES, *preset_names(), *LOSSES, *WAVEFORM_LOSSES, EVERY_EDIT) and (
        (owner := plugins.MODULES.get(name)) != module
    ):
        raise UserError(f"The name {name} belongs to {owner or 'amssjax'}. Choose another.")
    plugins.MODULES[name] = module
