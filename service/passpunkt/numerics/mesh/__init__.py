"""Meshes from pass points (Blaß 1938): how they are built, validated and applied."""

from passpunkt.numerics.mesh.mesh import Mesh

__all__ = ["Mesh"]
