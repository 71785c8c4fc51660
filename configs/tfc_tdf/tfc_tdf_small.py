"""A dedicated TFC-TDF U-Net for vocals, with a complex mask, at 16 kHz and for two cores.

    amssjax train --config tfc_tdf_small --corpus MIR-1K --workdir runs/tfc_tdf_small

It has the STFT, the data and the optimiser of `amss_net_small`. docs/results.md compares the small presets.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.model = preset("tfc_tdf_complex_mask").model
    config.model.update(channels=16, layers=2, bottleneck=8)
    return config
