"""The dedicated TFC-TDF U-Net with 7 blocks, for accelerators. `model.target` chooses its source.

    amssjax train --config tfc_tdf --corpus MUSDB18 --workdir runs/tfc_tdf

Table 3.1 of Choi's thesis reports an SDR of 7.05 (vocals), 5.38 (drums), 5.62 (bass) and 4.61 (other). This
preset has not been trained to convergence.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    config = defaults(
        "dedicated_unet",
        target="vocals",
        estimation="direct_complex",
        transform="tdf",
        channels=24,
        layers=5,
        bottleneck=16,
        min_hidden=16,
        depth=3,
        time_depth=3,
    )
    config.train.update(optimizer="rmsprop", validation_loss="waveform_mse")
    config.train.update(batch_size=128, learning_rate=1.4e-3, steps=100_000)  # 8 a chip on a v5e-16.
    return config
