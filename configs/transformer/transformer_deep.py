"""`transformer` with six layers: the thesis's first experiment.

    amssjax train --config transformer_deep --corpus MUSDB18 --workdir runs/transformer_deep

Table 4.3 of Porcelli's thesis reports a median SDR of 2.88 for vocals. This preset has not been trained to
convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.layers = 6
    return config
