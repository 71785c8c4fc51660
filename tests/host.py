"""`amssjax`, as one host of several. It keeps what it compiles, which JAX does for process 0 alone.

On a CPU each process has its own programs, so the others would compile again in every test.
"""

import sys

from jax._src import compilation_cache, compiler

from amssjax.cli.main import main


def keep(key, seconds, name, backend, executable, host_callbacks=()):  # JAX 0.12 passes no callbacks.
    if seconds > 0.2 and not host_callbacks:
        compilation_cache.put_executable_and_time(key, name, executable, backend, int(seconds))


compiler._cache_write = keep
sys.exit(main())
