"""Keeps mixtures, estimated stems and misread layouts out of a corpus."""
