"""`tfc_deep` without down-sampling in time.

    amssjax train --config tfc_deep_full_time --corpus MUSDB18 --workdir runs/tfc_deep_full_time

Table 3.5 of Choi's thesis reports an SDR of 6.75 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_deep")
    config.model.time_depth = 0
    return config
