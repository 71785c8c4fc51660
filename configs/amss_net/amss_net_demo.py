"""An AMSS-Net that learns the synthetic built-in band in minutes on two cores, for `amssjax inspect`.

amssjax train --config amss_net_demo --corpus builtin --workdir runs/try
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("amss_net_small")
    config.stft.update(n_fft=512, hop=256, frames=8)
    config.model.update(layers=1, depth=1)
    config.data.update(train_other=True, speed=0.0)
    config.train.update(steps=1200, learning_rate=5e-3, warmup_steps=30, checkpoint_every=600)
    return config
