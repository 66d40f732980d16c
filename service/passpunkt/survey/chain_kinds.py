"""The kinds of chains, apart from their mathematics so that the command can list them without NumPy."""

CHAIN_CASES = ("free", "hung", "end-direction", "end-point", "constrained")
"""What may be given at the two ends of a chain. `chains.chain` explains each."""
CHAIN_TYPES = {"nadir-one-sided": 10.0, "nadir-two-sided": 5.0, "triangles": 4.0, "hexagons": 1.0}
"""For each way to build a chain, the ratio of the variance of scale to that of direction (Finsterwalder 1933)."""
