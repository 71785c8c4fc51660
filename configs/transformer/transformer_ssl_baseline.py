"""`transformer_ssl` without the speech model: its STFT of 25 ms, and its projection.

    amssjax train --config transformer_ssl_baseline --corpus MUSDB18 --workdir runs/transformer_ssl_baseline

Table 4.9 of Porcelli's thesis reports a median SDR of 2.07 for vocals. This preset has not been trained to
convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.stft.update(n_fft=400, hop=160, frames=601)
    config.model.update(projection=True, time_heads=3)  # The heads must divide the 201 bins.
    config.train.learning_rate = (201 * config.train.warmup_steps) ** -0.5
    return config
