"""Training recipes: each turns a batch of stems into a loss. The trainer knows only their interface."""
