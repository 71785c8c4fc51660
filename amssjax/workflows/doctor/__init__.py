"""Checks a machine or a pod: its versions, its devices, their collectives and the tuned kernels."""
