"""Lists the presets, and checks a config as far as that can be done without its corpus."""

from collections.abc import Mapping
from typing import Any

from ml_collections import ConfigDict

from amssjax.config import load_config, preset
from amssjax.config.dotted import leaves
from amssjax.config.json_file import as_json
from amssjax.config.loading import preset_summaries
from amssjax.errors import UserError
from amssjax.workflows.sweeps.plan import plan_trials

_SOURCES = ("vocals", "drums", "bass", "other")


def listing() -> str:
    rows = [(name, preset(name).model.name, summary) for name, summary in preset_summaries().items()]
    first, second = (max(len(row[column]) for row in rows) for column in range(2))
    return "\n".join(f"{name:{first}}  {network:{second}}  {summary}" for name, network, summary in rows)


def checked_json(name_or_file: str, overrides: Mapping[str, Any]) -> str:
    config = load_config(name_or_file, overrides)
    if "sweep" not in config:
        check_recipe(config)
        return as_json(config)
    for trial in plan_trials(name_or_file, overrides):
        try:
            check_recipe(trial.config)
        except UserError as error:
            raise UserError(f"In the trial {trial.name}: {error}") from error
    # In the file, an override must still win over `shared` and the variants.
    if own := {key: config[key] for key in overrides if not key.startswith("sweep.")}:
        with config.unlocked():
            if "variants" in config.sweep:
                config.sweep.variants = type(config.sweep.variants)(
                    {**dict(leaves(variant)), **own} for variant in config.sweep.variants
                )
            elif "shared" in config.sweep:
                config.sweep.shared = dict(leaves(config.sweep.shared)) | own
    return as_json(config)


def check_recipe(config: ConfigDict) -> None:
    """Builds the network and its losses, for MUSDB18's sources and the one that the config names."""
    from amssjax.recipes.recipe import make_recipe

    sources = tuple(dict.fromkeys((*_SOURCES, config.model.get("target") or "other")))
    if (members := config.model.get("members")) and not config.model.get("target"):
        sources = (*_SOURCES, *(f"source{n}" for n in range(len(members[0]))))[: len(members[0])]
    make_recipe(config, sources, "tpu")
