"""A small Mel-Band RoFormer at 16 kHz, for minutes on two cores.

    amssjax train --config mel_roformer_small --corpus MIR-1K --workdir runs/mel_roformer_small

It has the recipe of `bs_roformer_small`.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("bs_roformer_small")
    del config.model.band_widths
    config.model.update(name="mel_roformer", band_count=20, mask_layers=2)
    return config
