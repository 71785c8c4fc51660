"""The conditioned U-Net with FiLM and a TDF for each source, at 16 kHz and for two cores.

    amssjax train --config cunet_switched_tdf_small --corpus MIR-1K --workdir runs/cunet_switched_tdf_small

It has the STFT, the data and the optimiser of `amss_net_small`.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.model = preset("cunet_switched_tdf").model
    config.model.update(channels=16, layers=2, depth=2)
    return config
