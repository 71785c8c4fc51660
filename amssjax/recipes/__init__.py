"""Training recipes that several families share. The trainer knows only their interface, `Objective`."""
