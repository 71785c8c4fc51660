"""A small LASS at 16 kHz, for minutes on two cores.

    amssjax train --config lass_small --corpus MIR-1K --workdir runs/lass_small

docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lass")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=256)
    config.model.update(strides=(16, 2), channels=48, blocks=2, codes=256, code_width=32, remat=False)
    config.model.update(codec_segment=2048, codec_learning_rate=3e-3)
    config.model.update(segment=4096, window=4096, layers=2, width=64, heads=2)
    # With priors this small, a beam search returns silence for the voice.
    config.model.update(search="sample", candidates=2, prior_weight=0.7, likelihood_weight=2.0)
    config.data.update(gain=(0.5, 1.3), speed=0.3)
    config.train.update(steps=3000, batch_size=8, fsdp=1, optimizer="muon", adam_b2=0.99, average_decay=0.98)
    config.train.update(learning_rate=6e-3, warmup_steps=30, stft_windows=(512,))
    config.train.checkpoint_every = 1000
    return config
