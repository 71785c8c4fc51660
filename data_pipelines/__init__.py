"""From multitrack music to training batches: corpus readers, prepared chunks and crops.

`band` and `studio` must not be moved or edited: the hash of their files is the fingerprint of runs on them.
"""

import amssjax  # noqa: F401  It makes the former names of this package's modules importable.
