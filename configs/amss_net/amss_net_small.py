"""AMSS-Net at 16 kHz, narrow enough to train on two cores within 45 minutes.

    amssjax train --config amss_net_small --corpus MIR-1K --workdir runs/small

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=512, frames=16)
    config.model.update(channels=16, layers=2, bottleneck=8, heads=4, latent_sources=4)
    config.model.update(embedding=32, word_features=64, init="pass_through")
    config.data.update(max_sources=1, separation_weight=12.0, gain=(0.6, 1.25), speed=0.25)
    config.train.update(steps=2400, batch_size=8, learning_rate=4e-3, warmup_steps=50, average_decay=0.99)
    config.train.update(validation_examples=128, checkpoint_every=400)
    return config
