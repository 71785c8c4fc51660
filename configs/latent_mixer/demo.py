"""What `amssjax demo` trains: a latent mixer that learns the built-in band in minutes on two cores.

It shows the workflow. It has heard only synthetic music, and is of little use on real songs.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("mir1k")
    config.stft.update(frames=48)
    config.model.update(bands=(16, 8, 8, 4, 4), widths=(32, 64), middle=2, stereo=True)
    config.data.update(speed=0.0, equalise=0.0, silence=0.0, reverberant=0.3, rooms="", dry_weight=0.05)
    config.train.update(steps=600, batch_size=2, learning_rate=8e-3, warmup_steps=30, checkpoint_every=300)
    config.train.update(average_decay=0.95, validation_examples=8)
    return config
