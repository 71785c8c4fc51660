"""The studio band: songs in many styles, on many instruments, each with its own production.

It synthesises everything from a seed. Given sound fonts and speech, it plays and sings those too.
"""

from data_pipelines.studio.session import Library, song

__all__ = ["Library", "song"]
