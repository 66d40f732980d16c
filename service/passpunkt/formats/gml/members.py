"""The quick way through members that hold nothing unusual: a compiled loop finds what `scan.py` would."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from passpunkt.formats.gml.chunk import Feature, Geometry, Naming, Stretch, Turning
from passpunkt.kernels import gml_scan as kernel

_ROWS, _RUNS, _LONGEST_NAME = 20_000, 50_000, 200


class Meaning(NamedTuple):
    role: int
    local: str = ""
    schema: str = ""


class Passed(NamedTuple):
    """How far whole members were passed."""

    end: int
    needs_text: bool
    links: int
    opening: int
    lines: int


class Members:
    def __init__(self, meaning_of: Callable[[int, str], Meaning]) -> None:
        """`meaning_of` gets a name's sort, and the name as the file spells it."""
        self._meaning_of, self._state = meaning_of, np.zeros(10, np.int32)
        self._rows, self._runs = np.zeros((_ROWS, kernel.WIDTH), np.int32), np.zeros((_RUNS, 5), np.int32)
        self._buffers = self._state.data, self._rows.ravel().data, self._runs.ravel().data
        self.forget()

    def forget(self) -> None:
        """For when a prefix has got another meaning."""
        self._names, self._slots, self._count = bytearray(b" "), np.zeros(4 * kernel.SLOTS, np.int32), 0
        self._elements: dict[bytes, Meaning] = {}

    def find(self, text: bytes, start: int, dimension: int, opening: int) -> Passed:
        self._state[:6] = start, 0, 0, 0, opening, 0
        while True:
            why = kernel.members(text, self._names, self._slots.data, dimension, *self._buffers)
            end, _, _, links, opening, lines, slot, sort, first, last = self._state.tolist()
            if why != kernel.NEEDS_NAME or last - first > _LONGEST_NAME or self._count > kernel.SLOTS // 2:
                return Passed(end, why == kernel.NEEDS_TEXT, links, opening, lines)
            meaning = self._meaning_of(sort, (name := text[first:last]).decode(errors="replace"))
            self._slots[slot - 3 : slot + 1] = sort, len(self._names), len(name), meaning.role
            self._names += name
            self._count += 1
            if sort == kernel.ELEMENT:
                self._elements[name] = meaning

    def add_to(self, found: Stretch, text: bytes, base: int, line: int, srs: str | None) -> None:
        """What `find` found, having started in that line. `text` begins at `base` in the file."""
        features, geometry, owners, counts = dict[int, Feature](), None, list[int](), list[int]()
        for number, row in enumerate(self._rows[: self._state[1]].tolist()):
            kind, owner, tag, name_end, value_start, value_end, first, last = row
            value = text[value_start:value_end].decode()
            if kind == kernel.FEATURE:
                _, local, schema = self._elements[text[tag + 1 : name_end]]
                features[number] = Feature(local, value or None, line + first, schema)
                continue
            feature = features[owner]
            if kind == kernel.SRS:
                found.namings.append(
                    Naming(base + tag, b"srsName", value, feature, False, (base + value_start, base + value_end))
                )
            elif kind == kernel.TURNING:
                _, local, schema = self._elements[text[tag + 1 : name_end]]
                found.turnings.append(
                    Turning(local, base + first, base + last, value, feature, schema or feature.schema)
                )
                feature.has_turning = True
            else:
                if not (geometry and geometry.feature is feature and geometry.srs == (value or srs)):
                    found.geometries.append(geometry := Geometry(feature, value or srs, len(found.geometries)))
                    feature.has_geometry = True
                owners.append(geometry.number)
                counts.append(last - first)
        runs = np.column_stack([self._runs[: self._state[2]], np.array(owners, np.int64).repeat(counts)])
        runs[:, :2] += base
        runs[:, 4] += base * (runs[:, 4] != 0)
        found.runs.frombytes(runs.tobytes())
