"""LQ-VAE (Mancusi's thesis, 3.1): `lass` with a linear codec, a table of code sums, and sampling.

    amssjax train --config lq_vae --corpus Slakh2100 --config.model.target=drums --workdir runs/lq_vae

It has not been trained here. See docs/models.md.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lass")
    config.model.update(linearity=1.0, likelihood="table", spread=0.1, search="sample", candidates=100)
    return config
