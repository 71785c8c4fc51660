"""A toy latent mixer that trains in seconds, for tests.

amssjax train --config latent_mixer_tiny --corpus builtin --workdir runs/tiny
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("latent_mixer")
    config.sample_rate = 8000
    config.stft.update(n_fft=256, hop=128, frames=16)
    config.model.update(bands=(8, 4, 4), widths=(32,), middle=1)
    config.data.rooms = ""
    config.train.update(steps=300, batch_size=4, learning_rate=1e-2, warmup_steps=2, average_decay=0.9)
    config.train.update(validation_examples=16, log_every=1, checkpoint_every=150)
    return config
