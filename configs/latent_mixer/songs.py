"""Four stems at 44.1 kHz, from a few songs and under an hour on two cores. It starts from `builtin`.

    amssjax train --config songs --corpus SONGS --corpus MIR-1K --corpus builtin --workdir runs/songs

Any of the corpora may be left out. docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("builtin")
    # As `builtin` runs: twice the rate and the window leave the bins in place, below one new octave.
    config.sample_rate = 44100
    config.stft.update(n_fft=3072, hop=1536)
    config.model.unheard = 1
    config.train.init_from = "builtin"
    config.data.studio_songs = 100
    config.train.update(steps=3200, learning_rate=3e-3, validation_examples=32, checkpoint_every=800)
    return config
