"""LASS (Mancusi's thesis, 3.2): a VQ-VAE, a prior for each of two sources, counted likelihoods and beams.

    amssjax train --config lass --corpus Slakh2100 --config.model.target=drums --workdir runs/lass

It trains the codec, and then the priors and the counts, for `train.steps` each. The batch and `train.fsdp`
are for a v5e-16. The thesis takes Jukebox's codec, and this preset trains that of section 3.1 without its
extra loss. It has not been trained here. See docs/models.md.
"""

from ml_collections import ConfigDict

from amssjax.config import defaults


def get_config() -> ConfigDict:
    codec = {"strides": (2,) * 6, "channels": 32, "blocks": 4, "codes": 2048, "code_width": 64}
    priors = {"segment": 8192 * 64, "layers": 48, "width": 1024, "heads": 1, "slots": 8192}
    search = {"window": 1024 * 64, "search": "beam", "candidates": 10, "likelihood": "counts"}
    config = defaults("lass", **codec, **priors, **search, linearity=0.0, remat=True, target="")
    config.sample_rate = 22050
    config.stft.update(n_fft=2048, hop=512)
    config.train.update(steps=100_000, batch_size=16, fsdp=16, learning_rate=3e-4, clip_norm=1.0)
    config.train.update(freeze=("codec",), stft_windows=(2048, 1024, 512), validation_examples=128)
    return config
