"""`transformer` without a mask: it estimates the real and imaginary parts directly.

    amssjax train --config transformer_complex --corpus MUSDB18 --workdir runs/transformer_complex

Section 4.9 of Porcelli's thesis reports that this failed, with a median SDR of about -4. This preset has not
been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.estimate_complex = True
    config.train.update(loss="spectrogram_mse", validation_loss="spectrogram_mse")
    config.train.learning_rate = (2050 * config.train.warmup_steps) ** -0.5
    return config
