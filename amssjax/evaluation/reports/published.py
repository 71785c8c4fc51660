"""Published figures on MUSDB18's test set. They are a reference, never a result of this project."""

from typing import Any

from amssjax.evaluation.rows import MUSDB_INSTRUMENTS, Row

SOURCE = (
    "Choi et al., AMSS-Net: Audio Manipulation on User-Specified Sources with Textual Queries (2021),"
    " tables 2 and 3"
)

# AMSS-Net's SDR in dB, by the stem that is the target.
_SDR = {"vocals": 6.34, "drums": 5.53, "bass": 4.33, "other": 3.99}

# RMSE-MFCC for vocals, drums and bass: AMSS-Net's, then the unedited input's.
_RMSE_MFCC = {
    "pan_left": ((3.32, 4.81, 2.11), (4.62, 8.20, 2.18)),
    "pan_right": ((3.34, 4.85, 2.11), (4.66, 8.30, 2.13)),
    "decrease": ((2.72, 3.78, 1.93), (4.06, 6.99, 2.00)),
    "increase": ((3.49, 4.36, 2.90), (6.68, 9.70, 3.48)),
    "lowpass": ((7.32, 10.92, 2.65), (9.02, 16.27, 1.12)),
    "highpass": ((5.65, 6.90, 3.80), (6.72, 8.22, 4.74)),
    "dereverb": ((6.12, 6.72, 4.18), (9.43, 11.07, 5.61)),
}
_TEST_TRACKS = 50


def figures(row: Row) -> dict[str, float] | None:
    """What the paper prints for this description, under the report's field names."""
    if row.extra_task:
        return None
    source = row.edit.sources[0]
    if row.stem and (row.joint or source in MUSDB_INSTRUMENTS):
        return {"sdr": _SDR[row.stem]}
    if row.task in _RMSE_MFCC and source in MUSDB_INSTRUMENTS:
        model, unedited = (values[MUSDB_INSTRUMENTS.index(source)] for values in _RMSE_MFCC[row.task])
        return {"rmse_mfcc": model, "rmse_mfcc_do_nothing": unedited}
    return None


def differences(report: dict[str, Any]) -> list[str]:
    """Each way in which this run's conditions are not the paper's."""
    found = []
    if report["corpus_kind"] == "builtin":
        found.append("The corpus is the built-in band, which is synthetic; theirs is MUSDB18.")
    elif report["corpus_kind"] != "musdb18":
        found.append(f"The corpus is {report['corpus']}; theirs is MUSDB18.")
    elif report["split"] != "test":
        found.append(f"The split is {report['split']}; theirs is test.")
    elif len(report["tracks"]) != _TEST_TRACKS:
        found.append(f"This run has {len(report['tracks'])} of MUSDB18's {_TEST_TRACKS} test tracks.")
    if report["max_seconds"] is not None:
        found.append(
            f"Only the first {report['max_seconds']:g} s of each track count; they score whole tracks."
        )
    if report["effects"] != "paper":
        found.append(
            f"The effect table is '{report['effects']}'; their released benchmark uses 'paper', whose"
            " filters resonate (Q = 10). The lowpass and highpass rows have other targets."
        )
    return found
