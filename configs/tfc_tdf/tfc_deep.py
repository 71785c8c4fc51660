"""The fully convolutional U-Net: 17 TFC blocks.

    amssjax train --config tfc_deep --corpus MUSDB18 --workdir runs/tfc_deep

Table 3.5 of Choi's thesis reports an SDR of 6.89 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf_deep")
    config.model.transform = "none"
    return config
