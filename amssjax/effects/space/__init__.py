"""Effects that place a source, between the speakers or in a room."""
