"""`tfc_tdf` with a magnitude mask (MME).

    amssjax train --config tfc_tdf_magnitude_mask --corpus MUSDB18 --workdir runs/tfc_tdf_magnitude_mask

Table 3.1 of Choi's thesis reports an SDR of 5.28 (vocals), 3.35 (drums), 3.96 (bass) and 4.45 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.estimation = "magnitude_mask"
    config.train.loss = "magnitude_mse"
    return config
