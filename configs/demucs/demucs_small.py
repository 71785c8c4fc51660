"""A small mono Demucs at 16 kHz, for minutes on two cores.

    amssjax train --config demucs_small --corpus MIR-1K --workdir runs/demucs_small

docs/results.md has its score.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("conv_tasnet_small")
    config.model = preset("demucs").model
    config.model.update(channels=16, depth=4, segment=8192, stereo=False)
    config.train.update(steps=2000, checkpoint_every=500)
    return config
