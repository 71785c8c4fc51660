"""The U-Net of `msdm_small`, once for each stem, for minutes on two cores.

    amssjax train --config isdm_small --corpus MIR-1K --workdir runs/isdm_small

It only separates. This preset has not been trained to the end here.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("msdm_small")
    config.model.independent = True
    config.data.remix = True
    return config
