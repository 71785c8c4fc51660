"""The conditioned U-Net with GPoCM and TFC blocks.

    amssjax train --config cunet_gpocm --corpus MUSDB18 --workdir runs/cunet_gpocm

Table 4.1 of Choi's thesis reports an SDR of 5.43 (vocals), 5.30 (drums), 4.43 (bass) and 3.51 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_gpocm")
    config.model.transform = "none"
    return config
