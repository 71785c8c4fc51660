"""AMSS-Net with three seeds, for accelerators. Each score in the paper is the mean of three such runs.

    amssjax sweep --config amss_net_seeds_sweep --corpus MUSDB18 --workdir runs/seeds

Add `--config.train.learning_rate=RATE` with the winner of `amss_net_lr_sweep`. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net")
    config.sweep = {"seeds": (0, 1, 2)}
    return config
