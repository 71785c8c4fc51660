"""The commands that list and convert models."""
