"""Jobs that score and analyse a model."""
