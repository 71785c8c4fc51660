"""A small Conv-TasNet at 16 kHz, for minutes on two cores.

    amssjax train --config conv_tasnet_small --corpus MIR-1K --workdir runs/conv_tasnet_small

docs/results.md has its score.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("conv_tasnet")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=256)
    config.model.update(filters=128, filter_length=64, channels=64, hidden=128, blocks=6, repeats=2)
    config.model.update(segment=8192)
    config.data.update(gain=(0.6, 1.25), speed=0.25)
    config.train.update(optimizer="muon", adam_b2=0.99, average_decay=0.99, weight_decay=0.05)
    config.train.update(steps=3600, batch_size=8, learning_rate=5e-3, warmup_steps=50, final_rate=0.02)
    config.train.update(validation_examples=64, checkpoint_every=600)
    return config
