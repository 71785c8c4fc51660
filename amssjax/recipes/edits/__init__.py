"""The papers' recipe: its prompts, and the input and target that it makes for each on the device."""
