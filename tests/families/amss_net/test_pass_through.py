import jax
import numpy as np
import pytest

from amssjax.config import load_config
from amssjax.errors import UserError
from amssjax.families.amss_net.pass_through import with_pass_through
from amssjax.recipes.recipe import make_recipe


def test_the_untrained_network_passes_the_spectrogram_through():
    config = load_config("tiny", {"model.channels": 16, "model.heads": 4, "model.layers": 2})
    recipe = make_recipe(config, ("vocals", "drums"))
    rng = np.random.default_rng(0)
    shapes = jax.eval_shape(recipe.model.initialise, jax.random.key(0))
    random = jax.tree.map_with_path(
        lambda path, s: np.float32(
            np.ones(s.shape) if path[-1].key == "scale" else rng.normal(0, 0.1, s.shape) * (s.ndim > 1)
        ),
        shapes,
    )
    mono = np.repeat(rng.standard_normal((2, 32, 65, 2), np.float32), 2, axis=-1)
    tokens = recipe.label({"prompt": np.arange(2)})["condition"]
    apply = jax.jit(lambda v: recipe.interface.in_training(v, mono, tokens, jax.random.key(0)))

    def likeness(variables):
        return np.corrcoef(np.ravel(apply(variables)[0]), mono.ravel())[0, 1]

    assert abs(likeness(random)) < 0.2
    assert likeness(with_pass_through(random, config.model)) > 0.95


def test_a_network_that_cannot_is_refused():
    with pytest.raises(UserError, match=r"model\.init=random"):
        with_pass_through({}, load_config("tiny").model)
