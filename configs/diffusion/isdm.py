"""Independent source diffusion (Mariani et al., 2023): the U-Net of `msdm`, once for each stem.

    amssjax train --config isdm --corpus Slakh2100 --workdir runs/isdm --config.train.fsdp=16

Its training stems need not come from one song, and it only separates. This preset has not been trained here.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("msdm")
    config.model.independent = True
    config.data.remix = True
    config.train.learning_rate = 1e-5
    return config
