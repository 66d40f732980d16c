"""The flags of a vertex: one byte that says what role it has in its geometry, and how it is stored.

The readers of all formats write these. The lowest three bits hold one of the first five values, and the other flags
are single bits.
"""

CONTINUATION = 0
"""The vertex continues the line or ring of the vertex before it."""
POINT = 1
"""The vertex is a point by itself."""
LINE = 2
"""The vertex starts a line."""
OUTER_RING = 3
"""The vertex starts a polygon's outer ring."""
HOLE = 4
"""The vertex starts a hole in a polygon."""
PART_MASK = 7
"""The mask of the bits that hold one of the five values above."""

ARC_MIDDLE = 8
"""The vertex lies on an arc from the vertex before it to the one after."""
HAS_HEIGHT = 16
"""The vertex has a third coordinate that is a height, and not a measure."""
BIG_ENDIAN = 32
"""In well-known binary, the vertex's numbers have their most significant byte first."""
WHOLE_CIRCLE = 64
"""Together with `ARC_MIDDLE`: the arc goes all the way round."""
