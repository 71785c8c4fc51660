"""`tfc_tdf` with a tanh mask on the complex spectrogram (CME).

    amssjax train --config tfc_tdf_tanh_mask --corpus MUSDB18 --workdir runs/tfc_tdf_tanh_mask

Table 3.1 of Choi's thesis reports an SDR of 6.89 (vocals), 4.90 (drums), 5.05 (bass) and 4.55 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.model.estimation = "complex_tanh_mask"
    return config
