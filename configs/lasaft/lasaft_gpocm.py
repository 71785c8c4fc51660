"""The conditioned U-Net with LaSAFT and GPoCM (Choi et al., 2021), for accelerators.

    amssjax train --config lasaft_gpocm --corpus MUSDB18 --workdir runs/lasaft_gpocm

Table 4.1 of Choi's thesis reports an SDR of 6.96 (vocals), 5.84 (drums), 5.24 (bass) and 4.54 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    config = defaults(
        "conditioned_unet",
        modulation="gpocm",
        transform="lasaft",
        estimation="direct_complex",
        channels=24,
        layers=5,
        bottleneck=16,
        min_hidden=16,
        depth=3,
        time_depth=3,
        embedding=32,
        instruments=6,
        key_size=32,
    )
    config.train.update(batch_size=128, learning_rate=1.4e-3, steps=100_000)  # 8 a chip on a v5e-16.
    return config
