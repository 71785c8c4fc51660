"""The conditioned U-Net with FiLM and TFC blocks: the baseline.

    amssjax train --config cunet_film --corpus MUSDB18 --workdir runs/cunet_film

Table 4.1 of Choi's thesis reports an SDR of 5.14 (vocals), 5.25 (drums), 4.20 (bass) and 3.40 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_film")
    config.model.transform = "none"
    return config
