"""A small BS-RoFormer at 16 kHz that learns all sources, for minutes on two cores.

    amssjax train --config bs_roformer_small --corpus MIR-1K --workdir runs/bs_roformer_small

docs/results.md has its score.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("bs_roformer")
    config.sample_rate = 16000
    config.stft.update(n_fft=1024, hop=384)
    config.model.update(dim=48, depth=2, heads=2, head_dim=16, mask_expansion=2, segment=18048, target="")
    config.model.update(band_widths=(8,) * 8 + (16,) * 8 + (64,) * 4 + (65,), remat=False)
    config.model.update(attention_dropout=0.0, feed_forward_dropout=0.0)
    config.train.update(stft_windows=(1024, 256), stft_hop=0, adam_b2=0.99, average_decay=0.97)
    config.train.update(steps=2000, batch_size=2, learning_rate=4e-3, warmup_steps=20, final_rate=0.02)
    config.train.update(validation_examples=64, checkpoint_every=500)
    return config
