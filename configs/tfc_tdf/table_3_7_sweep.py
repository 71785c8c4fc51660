"""Table 3.7 of Choi's thesis: ablations of the large TFC-TDF U-Net, for a pod.

    amssjax sweep --config table_3_7_sweep --corpus MUSDB18 --workdir runs/table_3_7 --evaluate test

Each row is the mean of three seeds. The table is in `report/`. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("tfc_tdf_large")
    presets = ("tfc_tdf_large", "tfc_tdf_large_single", "tfc_tdf_large_magnitude", "tfc_large")
    variants = [{"name": name, "preset": name} for name in presets]
    config.sweep = {"variants": variants, "seeds": (0, 1, 2)}
    return config
