"""The conditioned U-Net with FiLM and LaSAFT.

    amssjax train --config lasaft_film --corpus MUSDB18 --workdir runs/lasaft_film

Table 4.1 of Choi's thesis reports an SDR of 6.74 (vocals), 5.64 (drums), 5.13 (bass) and 4.32 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_gpocm")
    config.model.modulation = "film"
    return config
