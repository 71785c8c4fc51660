"""`transformer` with SI-SDR in its loss.

    amssjax train --config transformer_si_sdr --corpus MUSDB18 --workdir runs/transformer_si_sdr

Table 4.6 of Porcelli's thesis reports a median SDR of 4.02 for vocals, with 260 private songs added to
MUSDB18. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.train.loss = "magnitude_l1_si_sdr"
    return config
