"""The conditioned U-Net with FiLM and TDFs.

    amssjax train --config cunet_film_tdf --corpus MUSDB18 --workdir runs/cunet_film_tdf

Table 4.1 of Choi's thesis reports an SDR of 5.88 (vocals), 5.70 (drums), 4.55 (bass) and 3.67 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_film")
    config.model.transform = "tdf"
    return config
