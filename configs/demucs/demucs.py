"""The first Demucs, as in section 2.1 of Mancusi's thesis, for accelerators.

    amssjax train --config demucs --corpus MUSDB18 --workdir runs/demucs --config.train.fsdp=8

Its 649 M parameters take 10 GB with their average and Adam's moments, so share them among devices. Table 2.1
reports an SDR of -3.71 for fish and 2.65 for the sea behind them. This preset has not been trained.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults, preset


def get_config() -> ConfigDict:
    config = defaults(
        "demucs", channels=100, depth=6, lstm_layers=2, segment=44160, overlap=0.25, stereo=True
    )
    config.train = preset("conv_tasnet").train
    return config
