"""The commands that score and analyse a model."""
