"""Run seeded, synthetic jobs through the releases and the working tree, and judge each result by an outside truth.

docs/compare.md says how to use it. Only `worker.py` imports passpunkt.
"""
