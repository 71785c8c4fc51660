"""`transformer` with each frame's zero-crossing rate as a feature.

    amssjax train --config transformer_zcr --corpus MUSDB18 --workdir runs/transformer_zcr

Table 4.10 of Porcelli's thesis reports a median SDR of 4.54 for vocals, with 260 private songs added to
MUSDB18. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.features = ("zcr",)
    return config
