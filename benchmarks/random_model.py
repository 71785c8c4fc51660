"""A preset's model with random weights, which take as long to run as trained ones.

python benchmarks/random_model.py PRESET MODEL.safetensors
"""

import argparse
import dataclasses
from collections.abc import Mapping
from typing import Any

from amssjax.config import load_config
from amssjax.recipes.recipe import untrained_model
from amssjax.training.state import fresh_variables
from amssjax.weights.model_file import Model, save_model
from data_pipelines import band


def without_weights(preset: str, overrides: Mapping[str, Any] | None = None) -> Model:
    """For the four usual sources."""
    return untrained_model(load_config(preset, overrides or {}), band.SOURCES)


def random_model(preset: str, overrides: Mapping[str, Any] | None = None) -> Model:
    model = without_weights(preset, overrides)
    return dataclasses.replace(model, variables=fresh_variables(model))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("preset")
    parser.add_argument("output")
    args = parser.parse_args()
    save_model(random_model(args.preset), args.output)


if __name__ == "__main__":
    main()
