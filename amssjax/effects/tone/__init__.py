"""Effects that change a source's spectrum."""
