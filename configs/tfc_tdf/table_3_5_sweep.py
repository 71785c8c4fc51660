"""Table 3.5 of Choi's thesis: TFC against TFC-TDF, for vocals, for a pod.

    amssjax sweep --config table_3_5_sweep --corpus MUSDB18 --workdir runs/table_3_5 --evaluate test

Each row is the mean of three seeds. The table is in `report/`. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf")
    presets = ("tfc_deep", "tfc_deep_full_time", "tfc_tdf", "tfc_tdf_deep")
    variants = [{"name": name, "preset": name} for name in presets]
    config.sweep = {"variants": variants, "seeds": (0, 1, 2)}
    return config
