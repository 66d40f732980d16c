"""Fits through a handful of pass points (Helmert, rigid, affine), and the search for blunders that meshes share."""
