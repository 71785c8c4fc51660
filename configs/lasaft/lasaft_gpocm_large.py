"""`lasaft_gpocm` with 9 blocks and an FFT of 4096, as in the authors' released checkpoints.

    amssjax train --config lasaft_gpocm_large --corpus MUSDB18 --workdir runs/lasaft_gpocm_large

Table 4.2 of Choi's thesis reports an SDR of 7.33 (vocals), 5.68 (drums), 5.63 (bass) and 4.87 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_gpocm")
    config.stft.n_fft = 4096
    config.model.update(depth=4, time_depth=4, embedding=64)
    config.train.learning_rate = 7e-4
    return config
