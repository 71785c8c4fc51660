"""`transformer_complex` with half the bins of `transformer_small` and a narrower encoder, for two cores.

    amssjax train --config transformer_complex_small --corpus MIR-1K --workdir runs/transformer_complex_small

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("transformer_small")
    config.stft.update(n_fft=512, hop=256)
    config.model.update(estimate_complex=True, hidden=512, time_heads=2)  # Heads must divide 2 x 257 bins.
    config.train.update(loss="spectrogram_mse", steps=600, checkpoint_every=200)
    return config
