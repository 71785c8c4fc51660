"""Two learning rates for the toy network: a sweep to try the tools on.

    amssjax sweep --config tiny_sweep --corpus builtin --workdir runs/tiny_sweep

Add `--config.sweep.seeds=0,1` for two seeds of each.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tiny")
    config.sweep = {"grid": {"train": {"learning_rate": (3e-4, 3e-3)}}, "seeds": (0,)}
    return config
