"""Conv-TasNet as in section 2.1 of Mancusi's thesis, for accelerators.

    amssjax train --config conv_tasnet --corpus fish --corpus sea --config.data.foreground=fish --workdir run
    amssjax train --config conv_tasnet --corpus MUSDB18 --workdir runs/conv_tasnet

Table 2.1 reports an SDR of 10.60 for fish and 17.60 for the sea behind them. The thesis gives 200 epochs, but
no batch size or number of steps. This preset has not been trained.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    sizes = {"filters": 512, "filter_length": 256, "channels": 256, "hidden": 512, "blocks": 8, "repeats": 4}
    config = defaults("conv_tasnet", **sizes, mask="relu", segment=44160, overlap=0.25, stereo=False)
    config.train.update(learning_rate=1e-4, warmup_steps=0, final_rate=1.0, loss="waveform_l1")
    return config
