"""`tfc_tdf` with 17 blocks.

    amssjax train --config tfc_tdf_deep --corpus MUSDB18 --workdir runs/tfc_tdf_deep

Table 3.5 of Choi's thesis reports an SDR of 7.12 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.depth = 8
    config.train.learning_rate = 7e-4
    return config
