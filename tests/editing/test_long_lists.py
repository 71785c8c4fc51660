"""A network is never asked about more sources at once than training named."""

import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.editing.editor import Editor
from amssjax.errors import UserError
from amssjax.recipes.recipe import untrained_model


def editor(*sources, longest):
    return Editor(untrained_model(load_config("tiny", {"data.max_sources": longest}), sources))


@pytest.mark.parametrize(
    ("description", "steps"),
    [
        ("mute vocals, drums", "mute vocals; mute drums"),
        ("separate vocals, drums", "mute bass"),
        ("separate vocals, drums, bass", "no change"),
    ],
)
def test_a_long_list_becomes_equal_short_ones(description, steps):
    assert editor("vocals", "drums", "bass", longest=1).explain(description) == f"{description} (as: {steps})"


def test_a_list_within_reach_stays_whole():
    assert editor("vocals", "drums", "bass", longest=2).explain("mute vocals, drums") == "mute vocals, drums"


def test_muting_everything_is_silence():
    assert not editor("vocals", "drums", longest=1).edit(np.ones(100), 8000, "mute vocals, drums").any()


def test_what_cannot_be_split_is_refused():
    with pytest.raises(UserError, match="at most 1 source"):
        editor("vocals", "drums", "other", longest=1).understand("separate vocals, drums")
