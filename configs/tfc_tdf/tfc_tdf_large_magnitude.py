"""`tfc_tdf_large` with direct magnitude estimation (DME).

    amssjax train --config tfc_tdf_large_magnitude --corpus MUSDB18 --workdir runs/tfc_tdf_large_magnitude

Table 3.7 of Choi's thesis reports an SDR of 7.24 for vocals. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf_large")
    config.model.estimation = "direct_magnitude"
    config.train.loss = "magnitude_mse"
    return config
