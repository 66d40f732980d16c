"""What a position is to its geometry. The kernels that scan geometry write these."""

ONWARD, POINT, LINE, OUTER, HOLE = range(5)
"""It goes on with the part before it, or starts a point, a line, a polygon's outer ring, or a hole."""
PART = 7
"""The bits that hold those."""
ARC_MIDDLE = 8
"""It lies on an arc from the position before it to the one after."""
HAS_HEIGHT = 16
BIG_ENDIAN = 32

WHOLE_CIRCLE = 64
"""Beside `ARC_MIDDLE`: the arc goes all the way round."""
