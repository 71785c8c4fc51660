"""`tfc_tdf_large` without TDFs.

    amssjax train --config tfc_large --corpus MUSDB18 --workdir runs/tfc_large

Table 3.7 of Choi's thesis reports an SDR of 6.60 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf_large")
    config.model.transform = "none"
    return config
