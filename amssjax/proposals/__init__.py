"""Learned readers, which propose a description where the grammar cannot read a request."""

from amssjax.proposals.proposing import propose

__all__ = ["propose"]
