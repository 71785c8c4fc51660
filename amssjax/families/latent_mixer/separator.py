"""The latent mixer behind the `Separator` interface."""

from collections.abc import Sequence

import jax
from ml_collections import ConfigDict

from amssjax.models.interfaces import Audio, Part, Parts, Separator, Variables
from amssjax.models.network import Network
from amssjax.models.spectral import Spectral


class LatentSeparator(Spectral, Separator):
    """One pass gives each source's direct sound and its reverb, which sum to the mixture."""

    overlap = 1 / 2  # The network is cheap, and knows least at the edges of a segment.

    def __init__(self, network: Network, config: ConfigDict, sources: Sequence[str], words: int = 1) -> None:
        super().__init__(network, config, sources, words)
        self.parts = tuple(Part(source, reverb) for reverb in (False, True) for source in sources)

    def separate(self, variables: Variables, mixture: Audio, *, key: jax.Array | None = None) -> Parts:
        return self.apply(variables, mixture, method="split")
