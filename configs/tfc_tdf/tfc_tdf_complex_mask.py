"""`tfc_tdf` with a sigmoid mask on the complex spectrogram (CME).

    amssjax train --config tfc_tdf_complex_mask --corpus MUSDB18 --workdir runs/tfc_tdf_complex_mask

Table 3.1 of Choi's thesis reports an SDR of 7.04 (vocals), 4.88 (drums), 4.99 (bass) and 4.51 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.estimation = "complex_mask"
    return config
