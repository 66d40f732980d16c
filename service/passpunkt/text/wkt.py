"""Read and rewrite geometry that stands in a column as well-known text (WKT).

Only the numbers of positions are read and replaced, and never a measure.
"""

import re
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.text.cells import Cells, as_int32, replace_columns
from passpunkt.text.numbers import read_numbers

_GEOMETRY_TYPES = (
    rb"(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON"
    rb"|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE|TRIANGLE|TIN"
)
_KEYWORD = re.compile(rb"(?i)(?:%s)\s*(ZM|Z|M)?\s*(?:EMPTY)?|EMPTY" % _GEOMETRY_TYPES)
_PREFIX = re.compile(
    rb'(?i)\s*"?\s*(?:SRID=(?P<srid>[0-9]{1,8});\s*)?(?=(?:%s)\s*(?P<dimensions>ZM|Z|M)?\s*(?:\(|EMPTY))'
    % _GEOMETRY_TYPES
)
"""What stands before a geometry's first keyword. It matches only if such a keyword follows."""
_NUMBER = rb"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_POSITION = re.compile(
    rb"(?<=[(,])\s*(%s)\s+(%s)((?:\s+(?:%s|(?i:nan))){0,2})\s*(?=[,)])" % (_NUMBER, _NUMBER, _NUMBER)
)
"""One position, with three groups: x, y, and up to two further numbers with the blanks before them."""
_X, _Y, _FURTHER_NUMBERS = 1, 2, 3


def looks_like_geometry(cells: Cells) -> Mask:
    """Return which cells start as a geometry does, and close as many brackets as they open."""
    # Any geometry has a bracket, or the Y of EMPTY. That rules out most other cells quickly.
    is_geometry = cells.contains_any(b"(Yy")
    is_geometry[is_geometry] = [
        bool(_PREFIX.match(cell)) and cell.count(b"(") == cell.count(b")") for cell in cells[is_geometry].tolist()
    ]
    return is_geometry


def _is_well_formed(geometry: bytes) -> bool:
    """Return whether a text has nothing but keywords, positions, commas, and as many closing brackets as opening."""
    punctuation = _KEYWORD.sub(b"", _POSITION.sub(b"", geometry))
    return not punctuation.strip(b'(), \t\r\n"') and punctuation.count(b"(") == punctuation.count(b")")


@dataclass(frozen=True, eq=False)
class Geometries:
    """A column of geometries, and where the numbers of all their positions stand."""

    cells: Cells
    """The geometries as they were typed, one for each row."""
    position_rows: Ints
    """The row of each position."""
    numbers: tuple[Cells, Cells]
    """The first and the second number of each position."""
    is_malformed: Mask
    """Which rows hold something that is no geometry. These have no positions. An empty cell is not malformed."""
    srids: dict[int, int]
    """For each row that declares one, the code of its system, as PostGIS writes it: `SRID=31467;POINT(...)`."""
    heights: Cells
    """The height of each position. It is empty for a position without one."""

    @classmethod
    def read(cls, cells: Cells) -> "Geometries":
        """Find the positions in a column of geometries."""
        position_spans: list[tuple[int, ...]] = []
        is_malformed = np.zeros(len(cells), bool)
        srids = {}
        for row, (cell, cell_start) in enumerate(zip(cells.tolist(), cells.start.tolist(), strict=True)):
            if not cell.strip(b' \t"'):
                continue
            prefix = _PREFIX.match(cell)
            if not prefix or not _is_well_formed(cell[prefix.end() :]):
                is_malformed[row] = True
                continue
            if prefix["srid"]:
                srids[row] = int(prefix["srid"])

            is_third_a_measure = prefix["dimensions"] in (b"M", b"m")
            for position in _POSITION.finditer(cell):
                further_numbers = position[_FURTHER_NUMBERS]
                height = further_numbers.split()[0] if further_numbers and not is_third_a_measure else b""
                height_start = cell_start + position.start(_FURTHER_NUMBERS) + further_numbers.find(height)
                position_spans.append(
                    (
                        row,
                        cell_start + position.start(_X),
                        cell_start + position.end(_X),
                        cell_start + position.start(_Y),
                        cell_start + position.end(_Y),
                        height_start,
                        height_start + len(height),
                    )
                )

        span_columns = np.array(position_spans, int).reshape(-1, 7).T
        rows, x_start, x_end, y_start, y_end, z_start, z_end = map(as_int32, span_columns)
        numbers = Cells(cells.data, x_start, x_end), Cells(cells.data, y_start, y_end)
        return cls(cells, rows, numbers, is_malformed, srids, Cells(cells.data, z_start, z_end))

    @property
    def has_heights(self) -> bool:
        """Whether any position has a height."""
        return bool(self.heights.is_filled.any())

    def values(self) -> tuple[Floats, Floats]:
        """Return the first and the second number of each position."""
        x_cells, y_cells = self.numbers
        return read_numbers(x_cells).values, read_numbers(y_cells).values

    def rewrite(self, new_x: Cells, new_y: Cells, srid: int | None, new_heights: Cells | None = None) -> Cells:
        """Return the geometries with new numbers for each position. Without `new_heights`, the old ones stay.

        A row that declared a system declares `srid` instead, or nothing if that is None.
        """
        old_x, old_y = self.numbers
        replacements = [(old_x, new_x), (old_y, new_y)]
        if new_heights is not None:
            replacements.append((self.heights, new_heights))
        data = replace_columns(self.cells.data, 0, len(self.cells.data), replacements)

        # Each cell has moved by as many bytes as the rows above it have grown.
        growth_by_position = sum((new.end - new.start) - (old.end - old.start) for old, new in replacements)
        growth_by_row = np.bincount(self.position_rows, growth_by_position, len(self.cells))
        shifts = np.cumsum(np.r_[0, growth_by_row]).astype(np.int32)
        cells = Cells(data, self.cells.start + shifts[:-1], self.cells.end + shifts[1:])

        if not self.srids:
            return cells
        declaration = b"SRID=%d;" % srid if srid else b""
        return Cells.from_bytes([re.sub(rb"(?i)SRID=[0-9]+;", declaration, cell, count=1) for cell in cells.tolist()])
