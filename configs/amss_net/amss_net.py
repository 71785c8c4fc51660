"""AMSS-Net as published (Choi et al., 2021), for accelerators.

    amssjax train --config amss_net --corpus MUSDB18 --workdir runs/amss_net

The paper reports an SDR of 6.34 (vocals), 5.53 (drums), 4.33 (bass) and 3.99 (other) after two weeks on one
GPU. This preset has not been trained to convergence. `--config.effects=paper` gives the paper's filters.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    config = defaults(
        "amss_net",
        channels=24,
        layers=5,
        bottleneck=16,
        depth=2,
        heads=6,
        latent_sources=8,
        embedding=100,
        word_features=200,
        skip_attention=True,
        modulation="smpocm",
    )
    config.train.update(batch_size=128, learning_rate=1.4e-3, steps=100_000)  # 8 a chip on a v5e-16.
    return config
