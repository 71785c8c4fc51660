"""The latent mixer at 44.1 kHz in stereo, for under an hour on two cores.

    amssjax train --config latent_mixer_small --corpus DIR --workdir runs/small

It starts from random weights. `songs` starts from `builtin`, and is the one to try first.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("latent_mixer")
    config.stft.update(n_fft=2048, hop=1024, frames=96)
    config.model.update(bands=(16, 8, 8, 8, 4, 4), widths=(32, 64, 96), middle=3)
    config.data.update(gain=(0.5, 1.3), speed=0.2, min_activity=0.3)
    config.train.update(steps=3000, batch_size=2, learning_rate=4e-3, warmup_steps=50, average_decay=0.99)
    config.train.update(validation_examples=32, checkpoint_every=500)
    return config
