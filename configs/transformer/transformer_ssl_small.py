"""`transformer_ssl` on segments of 2 s, with a narrower encoder and a short schedule, for two cores.

    amssjax train --config transformer_ssl_small --corpus MIR-1K --workdir runs/transformer_ssl_small

The speech model keeps its size, and takes nearly all of the time. docs/results.md has scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config, small = preset("transformer_ssl"), preset("transformer_small")
    config.data, config.train = small.data, small.train
    config.stft.frames = 201
    config.model.hidden = 512
    config.train.update(steps=600, batch_size=4, learning_rate=1e-3, freeze=("speech",))
    config.train.update(validation_examples=16, checkpoint_every=200)
    return config
