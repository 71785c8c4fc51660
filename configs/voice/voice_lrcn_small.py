"""The LRCN that detects singing, for minutes on one core.

    amssjax train --config voice_lrcn_small --corpus MIR-1K --workdir runs/voice_lrcn \\
        --config.data.separator=mir1k.safetensors

Without a separator, it learns from the mixture. docs/results.md has its scores.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("voice_lrcn")
    config.model.segment = 32_000
    config.data.update(separator="", gain=(0.5, 1.5))
    config.train.update(
        optimizer="muon", adam_b2=0.99, learning_rate=4e-3, warmup_steps=30, average_decay=0.99
    )
    config.train.update(steps=600, batch_size=8, validation_examples=64, checkpoint_every=200)
    return config
