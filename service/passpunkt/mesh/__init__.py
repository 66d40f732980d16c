"""Meshes from pass points (Blaß 1938): how they are built, validated and served."""

from passpunkt.mesh.served import Mesh

__all__ = ["Mesh"]
