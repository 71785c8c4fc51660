"""The conditioned U-Net with LaSAFT and GPoCM, at 16 kHz and for two cores.

    amssjax train --config lasaft_gpocm_small --corpus MIR-1K --workdir runs/lasaft_gpocm_small

It has the STFT, the data and the optimiser of `amss_net_small`. docs/results.md compares the small presets.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.model = preset("lasaft_gpocm").model
    config.model.update(channels=16, layers=2, depth=2, instruments=3)
    return config
