"""`tfc_tdf_large` with single-layered TDFs, which have no bottleneck.

    amssjax train --config tfc_tdf_large_single --corpus MUSDB18 --workdir runs/tfc_tdf_large_single

Table 3.7 of Choi's thesis reports an SDR of 7.72 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf_large")
    config.model.transform = "single_tdf"
    return config
