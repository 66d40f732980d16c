"""The kinds of chains, apart from their mathematics so that the command can list them without NumPy."""

CHAIN_CASES = ("free", "hung", "end-direction", "end-point", "constrained")
CHAIN_TYPES = {"nadir-one-sided": 10.0, "nadir-two-sided": 5.0, "triangles": 4.0, "hexagons": 1.0}
"""Finsterwalder's ratios of the variance of scale to that of direction."""
