"""`tfc_tdf` with direct magnitude estimation (DME).

    amssjax train --config tfc_tdf_magnitude --corpus MUSDB18 --workdir runs/tfc_tdf_magnitude

Table 3.1 of Choi's thesis reports an SDR of 6.01 (vocals), 4.17 (drums), 3.98 (bass) and 4.16 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.estimation = "direct_magnitude"
    config.train.loss = "magnitude_mse"
    return config
