"""The commands that train, and that prepare for it."""
