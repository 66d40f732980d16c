"""Geometry as well-known text in a column. Only the numbers of positions are read and replaced, and never a measure."""

import re
from dataclasses import dataclass

import numpy as np

from passpunkt.core.arrays import Floats, Ints, Mask
from passpunkt.text.cells import Cells, indices, splice
from passpunkt.text.numbers import read_numbers

_KINDS = (
    rb"(?:MULTI)?(?:POINT|LINESTRING|POLYGON)|GEOMETRYCOLLECTION|CIRCULARSTRING|COMPOUNDCURVE|CURVEPOLYGON"
    rb"|MULTICURVE|MULTISURFACE|POLYHEDRALSURFACE|TRIANGLE|TIN"
)
_WORD = re.compile(rb"(?i)(?:%s)\s*(ZM|Z|M)?\s*(?:EMPTY)?|EMPTY" % _KINDS)
_START = re.compile(rb'(?i)\s*"?\s*(?:SRID=([0-9]{1,8});\s*)?(?=(?:%s)\s*(ZM|Z|M)?\s*(?:\(|EMPTY))' % _KINDS)
_NUMBER = rb"[-+]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]{1,3})?"
_POSITION = re.compile(
    rb"(?<=[(,])\s*(%s)\s+(%s)((?:\s+(?:%s|(?i:nan))){0,2})\s*(?=[,)])" % (_NUMBER, _NUMBER, _NUMBER)
)


def like_geometry(cells: Cells) -> Mask:
    """Which cells open as a geometry, and close it too."""
    found = cells.holding(b"(Yy")
    found[found] = [bool(_START.match(cell)) and cell.count(b"(") == cell.count(b")") for cell in cells[found].tolist()]
    return found


@dataclass(frozen=True, eq=False)
class Geometries:
    cells: Cells
    owners: Ints
    """The row of each position."""
    numbers: tuple[Cells, Cells]
    malformed: Mask
    srids: dict[int, int]
    """The code that a row declares, in PostGIS's manner."""
    heights: Cells
    """Empty for a position without one."""

    @property
    def has_heights(self) -> bool:
        return bool((self.heights.end > self.heights.start).any())

    @classmethod
    def read(cls, cells: Cells) -> "Geometries":
        spans: list[tuple[int, ...]] = []
        malformed, srids = np.zeros(len(cells), bool), {}
        for row, (cell, at) in enumerate(zip(cells.tolist(), cells.start.tolist(), strict=True)):
            if not cell.strip(b' \t"'):
                continue
            start = _START.match(cell)
            rest = _WORD.sub(b"", _POSITION.sub(b"", cell[start.end() :])) if start else b"?"
            if not start or rest.strip(b'(), \t\r\n"') or rest.count(b"(") != rest.count(b")"):
                malformed[row] = True
                continue
            if start[1]:
                srids[row] = int(start[1])
            for one in _POSITION.finditer(cell):
                third = one[3].split()[0] if one[3] and (start[2] or b"").upper() != b"M" else b""
                first = at + one.start(3) + one[3].find(third)
                spans.append(
                    (
                        row,
                        at + one.start(1),
                        at + one.end(1),
                        at + one.start(2),
                        at + one.end(2),
                        first,
                        first + len(third),
                    )
                )
        owners, *bounds = map(indices, np.array(spans, int).reshape(-1, 7).T)
        numbers = Cells(cells.data, *bounds[:2]), Cells(cells.data, *bounds[2:4])
        return cls(cells, owners, numbers, malformed, srids, Cells(cells.data, *bounds[4:]))

    def values(self) -> tuple[Floats, Floats]:
        return read_numbers(self.numbers[0]).values, read_numbers(self.numbers[1]).values

    def rewritten(self, first: Cells, second: Cells, srid: int | None, third: Cells | None = None) -> Cells:
        """The cells with new numbers, and the new code where they declared one."""
        edits = list(zip(self.numbers, (first, second), strict=True))
        edits += [] if third is None else [(self.heights, third)]
        growth = sum((new.end - new.start) - (old.end - old.start) for old, new in edits)
        grown = np.cumsum(np.r_[0, np.bincount(self.owners, growth, len(self.cells))]).astype(np.int32)
        data = splice(self.cells.data, 0, len(self.cells.data), edits)
        cells = Cells(data, self.cells.start + grown[:-1], self.cells.end + grown[1:])
        if not self.srids:
            return cells
        label = b"SRID=%d;" % srid if srid else b""
        return Cells.of([re.sub(rb"(?i)SRID=[0-9]+;", label, cell, count=1) for cell in cells.tolist()])
