"""Meshes from pass points (Blaß 1938): how they are built, validated and served.

Serving needs NumPy and SciPy's k-d tree only; `mesh.build` brings in the rest.
"""

from passpunkt.mesh.served import Mesh

__all__ = ["Mesh"]
