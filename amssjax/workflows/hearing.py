"""Puts a detector's separator and labels between a corpus and its training run."""

from amssjax.editing.editor import Editor
from amssjax.errors import UserError
from amssjax.models.interfaces import Detector
from amssjax.weights.loading import open_model
from amssjax.weights.model_file import Model
from data_pipelines.corpora.blend import Blend
from data_pipelines.corpora.heard import as_heard


def as_the_model_hears(music: Blend, model: Model) -> Blend:
    """Any model but a detector learns from the stems as they are."""
    if not isinstance(detector := model.interface, Detector):
        return music
    data, separator = model.config.data, None
    if data.separator:
        try:
            separator = Editor(open_model(data.separator))
            separator.stems(detector.source)
        except UserError as error:
            raise UserError(f"data.separator: {error}") from error
    return as_heard(music, detector.source, separator, data.labels)
