"""A folder for each model family: its network, and its recipe and importer if it has its own."""
