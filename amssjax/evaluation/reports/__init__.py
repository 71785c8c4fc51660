"""The benchmark's report: as JSON, CSV, text and a page."""
