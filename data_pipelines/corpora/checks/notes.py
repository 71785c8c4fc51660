"""What a scan tells the user."""


class Notes:
    """Collects notes for the user. A note that applies to several tracks is listed once."""

    def __init__(self) -> None:
        self._tracks: dict[str, list[str]] = {}

    def add(self, note: str, track: str | None = None) -> None:
        """With a `track`, the note says which tracks it is about."""
        self._tracks.setdefault(note, []).extend([] if track is None else [track])

    def lines(self) -> list[str]:
        return [_about(tracks) + note for note, tracks in self._tracks.items()]


def _about(tracks: list[str]) -> str:
    if len(set(tracks)) > 1:
        return f"In {len(set(tracks))} tracks, such as {tracks[0]}: "
    return f"In {tracks[0]}: " if tracks else ""
