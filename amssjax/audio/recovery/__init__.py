"""Container parsers, which find where a file was joined, cut or damaged."""
