"""Table 4.1 of Choi's thesis: the conditioned U-Nets against the dedicated ones, for a pod.

    amssjax sweep --config table_4_1_sweep --corpus MUSDB18 --workdir runs/table_4_1 --evaluate test

Each row is the mean of three seeds. The table is in `report/`. This sweep has not been run.
"""

from ml_collections import ConfigDict

from amssjax.config import preset


def get_config() -> ConfigDict:
    config = preset("lasaft_gpocm")
    presets = (
        "cunet_film",
        "cunet_film_tdf",
        "lasaft_film",
        "cunet_gpocm",
        "cunet_gpocm_tdf",
        "lasaft_gpocm",
    )
    variants = [{"name": name, "preset": name} for name in presets]
    for target in ("vocals", "drums", "bass", "other"):
        variants.append({"name": f"dedicated_{target}", "preset": "tfc_tdf", "model.target": target})
    config.sweep = {"variants": variants, "seeds": (0, 1, 2)}
    return config
