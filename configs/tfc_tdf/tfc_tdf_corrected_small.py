"""`tfc_tdf_corrected` at 16 kHz, for two cores.

    amssjax train --config tfc_tdf_corrected_small --corpus MIR-1K --workdir runs/tfc_tdf_corrected_small

It has the STFT, the data and the optimiser of `amss_net_small`.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.model = preset("tfc_tdf_corrected").model
    config.model.update(channels=16, layers=2, bottleneck=8)
    return config
