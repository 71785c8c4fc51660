"""The LRCN that detects singing (Mancusi's thesis, section 2.2), in vocals that HTDemucs separates.

    amssjax train --config voice_lrcn --corpus MUSDB18 --workdir runs/voice_lrcn

The steps are about the thesis's 300 epochs of Jamendo. The sizes and rates are inferred, and this
preset has not been trained here. docs/models.md explains it.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    sizes = {"strides": (5, 4, 4, 4), "width": 64, "layers": 1}
    config = defaults("voice_lrcn", **sizes, segment=64_000, overlap=0.5, target="vocals")
    config.sample_rate = 16000
    config.data.update(separator="htdemucs", remix=False, gain=(0.25, 1.5), speed=0.2, noise=0.3)
    config.train.update(loss="cross_entropy", validation_loss="f1", steps=20_000, weight_decay=0.01)
    config.train.update(checkpoint_every=500)
    return config
