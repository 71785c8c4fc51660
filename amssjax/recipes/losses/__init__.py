"""The terms of `train.loss`, and their weighted sum."""
