"""The conditioned U-Net with GPoCM and TDFs.

    amssjax train --config cunet_gpocm_tdf --corpus MUSDB18 --workdir runs/cunet_gpocm_tdf

Table 4.1 of Choi's thesis reports an SDR of 5.94 (vocals), 5.46 (drums), 4.47 (bass) and 3.81 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_gpocm")
    config.model.transform = "tdf"
    return config
