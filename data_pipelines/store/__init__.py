"""Prepared data: a corpus as chunks of 16-bit samples, on a disk or in a bucket."""
