"""Opens multitrack music, in any of its layouts, as named sources and splits."""
