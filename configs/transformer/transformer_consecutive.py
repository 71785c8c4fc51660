"""Time-wise attention, then frequency-wise attention.

    amssjax train --config transformer_consecutive --corpus MUSDB18 --workdir runs/transformer_consecutive

Table 4.8 of Porcelli's thesis reports a median SDR of 4.09 for vocals, with 260 private songs added to
MUSDB18. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.attention = "consecutive"
    return config
