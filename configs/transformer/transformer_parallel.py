"""Time-wise and frequency-wise attention side by side, with a weighted sum of their masks.

    amssjax train --config transformer_parallel --corpus MUSDB18 --workdir runs/transformer_parallel

Table 4.8 of Porcelli's thesis reports a median SDR of 3.92 for vocals, with 260 private songs added to
MUSDB18. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.attention = "parallel"
    return config
