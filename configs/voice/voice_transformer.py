"""The Transformer that detects singing (Mancusi's thesis, section 2.2), in vocals that HTDemucs separates.

    amssjax train --config voice_transformer --corpus MUSDB18 --workdir runs/voice_transformer

It has the convolutions and the recipe of `voice_lrcn`. This preset has not been trained here.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("voice_lrcn")
    with config.unlocked():
        config.model.update(name="voice_transformer", layers=2, heads=4, hidden=256, dropout=0.1)
    return config
