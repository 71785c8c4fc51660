"""AMSS-Net over the paper's range of learning rates, for accelerators.

    amssjax sweep --config amss_net_lr_sweep --corpus MUSDB18 --workdir runs/lr

The paper trains with Adam at a rate between 1e-4 and 1e-3, and restarts at half the rate when one proves too
high. These are the halvings from 1e-3 that stay in that range. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net")
    config.sweep = {"grid": {"train": {"learning_rate": (1e-3, 5e-4, 2.5e-4, 1.25e-4)}}, "seeds": (0,)}
    return config
