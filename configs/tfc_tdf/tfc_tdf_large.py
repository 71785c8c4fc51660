"""`tfc_tdf` with 9 blocks and an FFT of 4096: the best separator of the thesis.

    amssjax train --config tfc_tdf_large --corpus MUSDB18 --workdir runs/tfc_tdf_large

Table 3.6 of Choi's thesis reports an SDR of 7.98 (vocals), 6.11 (drums), 5.94 (bass) and 5.02 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    config.stft.n_fft = 4096
    config.model.depth = 4
    config.train.learning_rate = 7e-4
    return config
