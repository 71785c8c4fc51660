"""The conditioned U-Net with FiLM and a TDF for each source.

    amssjax train --config cunet_switched_tdf --corpus MUSDB18 --workdir runs/cunet_switched_tdf

Section 4.4.1 of Choi's thesis describes it, and gives no score.
This preset has not been trained.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("cunet_film_tdf")
    config.model.transform = "switched_tdf"
    return config
