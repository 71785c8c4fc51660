"""The exact result of a description, computed from a track's stems."""

import dataclasses
from collections.abc import Sequence

from amssjax import audio, files
from amssjax.audio import formats, pipes
from amssjax.effects.render import render as render_stems
from amssjax.errors import UserError
from amssjax.language import Grammar
from amssjax.workflows.editing.recordings import check_outputs
from data_pipelines.corpora.corpus import open_track
from data_pipelines.corpora.tracks import StoredSong


@dataclasses.dataclass(frozen=True)
class Rendered:
    """`meaning` is the description in canonical words; `notes` are warnings about the files."""

    meaning: str
    notes: list[str]


def render(
    track_path: files.PathLike,
    description: str,
    output: files.PathLike,
    *,
    input_output: files.PathLike | None = None,
    effects: str = "clean",
    groups: Sequence[str] = (),
) -> Rendered:
    """Writes the edited mix to `output`, and the mix that an editor would be given to `input_output`."""
    track = open_track(track_path, groups)
    grammar = Grammar(track.sources)
    edits = grammar.parse(description)
    folder = files.as_path(track_path).resolve()
    outputs = [output] if input_output is None else [output, input_output]
    named = [path for path in outputs if not pipes.is_standard(path)]
    for path in named:
        formats.format_of(path)
    if isinstance(track.recording, StoredSong):
        check_outputs(outputs, track.recording.paths)
    for path in named:
        if files.as_path(path).exists() and files.as_path(path).parent.resolve() == folder:
            raise UserError(f"{path} already lies among the stems. Choose an output outside {track_path}.")
    if len({files.as_path(path).resolve() for path in outputs}) < len(outputs):
        raise UserError(f"-o and --input both name {output}. Give two files.")

    stems, rate = track.load()
    before, after = render_stems(stems, edits, rate, effects)
    writers = [
        audio.write_audio(path, mix, rate) for path, mix in zip(outputs, (after, before), strict=False)
    ]
    return Rendered(grammar.describe(*edits), [note for writer in writers for note in writer.notes])
