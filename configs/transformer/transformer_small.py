"""The time-wise spectrogram Transformer for vocals, at 16 kHz and for two cores.

    amssjax train --config transformer_small --corpus MIR-1K --workdir runs/transformer_small

It has the STFT, the data and the optimiser of `amss_net_small`, but the loss and the peak learning rate of
its thesis. docs/results.md compares the small presets.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.model = preset("transformer").model
    config.model.time_heads = 3  # Must divide the 513 bins.
    config.train.update(loss="magnitude_l1", learning_rate=5e-4)  # At the U-Nets' rate it learns far less.
    return config
