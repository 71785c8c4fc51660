"""`transformer` with a second encoder that estimates the phase.

    amssjax train --config transformer_phase --corpus MUSDB18 --workdir runs/transformer_phase

Table 4.11 of Porcelli's thesis reports a median SDR of 1.30 for vocals, with 260 private songs added to
MUSDB18. This preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer")
    config.model.estimate_phase = True
    config.train.update(loss="magnitude_phase_l1", validation_loss="magnitude_phase_l1")
    return config
