"""A small LQ-VAE at 16 kHz, for minutes on two cores.

    amssjax train --config lq_vae_small --corpus MIR-1K --workdir runs/lq_vae_small

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lass_small")
    config.model.update(linearity=1.0, likelihood="table", spread=0.1)
    return config
