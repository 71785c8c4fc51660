"""`tfc_tdf` with its output for silence subtracted, which cancels its steady noise.

    amssjax train --config tfc_tdf_corrected --corpus MUSDB18 --workdir runs/tfc_tdf_corrected

Section 3.7 of Choi's thesis proposes it, and gives no score. It trains exactly as `tfc_tdf` does.
This preset has not been trained.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.subtract_silence = True
    return config
