"""Table 3.1 of Choi's thesis: the estimation methods, for each source, for a pod.

    amssjax sweep --config table_3_1_sweep --corpus MUSDB18 --workdir runs/table_3_1 --evaluate test

Each row is the mean of three seeds. The table is in `report/`. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    presets = (
        "tfc_tdf_magnitude",
        "tfc_tdf_magnitude_mask",
        "tfc_tdf_complex_mask",
        "tfc_tdf_tanh_mask",
        "tfc_tdf",
    )
    variants = [{"name": name, "preset": name} for name in presets]
    targets = ("vocals", "drums", "bass", "other")
    config.sweep = {"variants": variants, "grid": {"model": {"target": targets}}, "seeds": (0, 1, 2)}
    return config
