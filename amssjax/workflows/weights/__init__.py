"""Jobs that convert weights, into and out of a model file."""
