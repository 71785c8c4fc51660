"""Reads one simple request in any language that the sentence encoder knows."""

from amssjax.proposals import head, wording
from amssjax.proposals.amounts import copy_numbers
from amssjax.proposals.download import encoder_files
from amssjax.proposals.encoder import Encoder
from amssjax.proposals.times import Unreadable
from amssjax.runtime.compilation import enable_cache

# The head was trained on no longer requests.
_MOST_CHARACTERS, _MOST_TOKENS = 300, 32


class Multilingual:
    """Making one downloads the encoder if need be."""

    def __init__(self) -> None:
        enable_cache()
        self.encoder, self._head = Encoder(encoder_files()), head.Head()

    def translate(self, request: str) -> str | None:
        """An English description for the grammar to check, or None if there is any doubt."""
        if len(request) > _MOST_CHARACTERS:
            return None
        try:
            text, amounts, span = copy_numbers(request)
        except Unreadable:
            return None
        if not 2 < self.encoder.count(text) <= _MOST_TOKENS:  # Two are the marks for its start and end.
            return None
        [encoded] = self.encoder.encode([text], _MOST_TOKENS)
        gist = self._head.read(head.words(text, encoded).features)
        return wording.describe(gist, amounts, span) if gist else None
