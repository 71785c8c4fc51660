"""The conditioned U-Net with TDFs, and FiLM in its encoder.

    amssjax train --config cunet_film_encoder --corpus MUSDB18 --workdir runs/cunet_film_encoder

Section 4.7 of Choi's thesis finds it worse than `cunet_film_tdf`, and gives no score.
This preset has not been trained.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("cunet_film_tdf")
    config.model.modulated = "encoder"
    return config
