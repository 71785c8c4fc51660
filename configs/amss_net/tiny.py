"""A toy AMSS-Net that trains in seconds, for tests and for trying a launcher.

amssjax train --config tiny --corpus builtin --workdir runs/tiny
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net")
    config.sample_rate = 8000
    config.stft.update(n_fft=128, hop=64, frames=32)
    config.model.update(channels=8, layers=1, depth=1, heads=2, latent_sources=4)
    config.model.update(embedding=8, word_features=16)
    config.train.update(steps=20, batch_size=8, learning_rate=3e-3, warmup_steps=2, average_decay=0.9)
    config.train.update(validation_examples=16, log_every=1, checkpoint_every=10)
    return config
