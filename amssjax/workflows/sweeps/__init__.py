"""Sweeps: from a config to its trials, and from those to a ranking."""
