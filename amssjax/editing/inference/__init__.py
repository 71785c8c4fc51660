"""Runs a network of fixed length over a recording of any length and rate."""
