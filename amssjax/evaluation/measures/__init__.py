"""The measures of the benchmark and of the theses."""
