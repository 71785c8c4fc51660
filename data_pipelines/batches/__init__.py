"""Batches of crops and prompts, each a function of the seed and the step alone."""
