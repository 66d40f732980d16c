"""The search for leftovers: pairs of numbers, in what a format copied unchanged, that lie within the data's own extent.

It knows no format. A pair is two numbers that could be coordinates and follow each other, with at most one such
number between them, in either order and with any sign.
"""

import threading
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from passpunkt.checks.extent import Extent
from passpunkt.core.arrays import Box, Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import unaligned
from passpunkt.core.notes import MOST_LISTED, Note, quoted
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.kernels import find_numbers
from passpunkt.routing.route import Route
from passpunkt.text.cells import indices

CELL_END = b"\x1f"
"""In the text of a table."""
_YET_TO_COME = 300_000.0
"""Metres round the data so far, in which a pair waits for the final extent."""
_MOST_WAITING_BYTES, _MOST_WAITING_PAIRS, _MOST_NAMES = 16 << 20, 200_000, 100
_MOST_APART = 2000
"""Bytes between the two numbers."""
_DECIMALS_OF_DEGREES = 4


class Spot(NamedTuple):
    """Where a number stands."""

    name: str
    is_geometry: bool = False


@dataclass(frozen=True, eq=False)
class Kept:
    """Something that a format copied unchanged."""

    text: bytes
    holder: str = ""
    """A layer, sheet or file, unless it is the job's one file."""
    spot: Callable[[int], Spot] | None = None
    """Of a place in the text."""
    moved: Ints = field(default_factory=lambda: np.empty(0, int))
    """The starts and ends of spans that did move, in order."""
    columns: Sequence[str] = ()
    """Of a table, whose every cell ends in `CELL_END`."""
    only: Floats | None = None
    """For a text that holds new positions too: the numbers that the old one held."""


def numbers_of(text: bytes, moved: Ints | None = None) -> tuple[Floats, Ints, Ints]:
    """Those that could be coordinates, their places, and their decimals."""
    room = len(text) // 4 + 1
    values, places, decimals = np.empty(room), np.empty(room, np.int32), np.empty(room, np.uint8)
    skip = indices([] if moved is None else moved)
    count = find_numbers.find(text, skip.data, values.data, places.data, decimals.data)
    return values[:count], places[:count], decimals[:count]


def doubles_as_text(data: bytes) -> bytes:
    """The binary numbers in it that have a coordinate's size, for a search like any other."""
    found = []
    for kind in ("<f8", ">f8"):
        values = unaligned(data, kind)
        with np.errstate(invalid="ignore"):
            found += values[(np.abs(values) > 1e4) & (np.abs(values) < 1e8)][:10_000].tolist()
    return " ".join(f"{value:.3f}" for value in found).encode()


def _within(values: Floats, low: float, high: float, unit: float, more: float) -> Mask:
    """By size alone. The margin holds a tile's corner or a label beside the data."""
    least, most = (0 if low < 0 < high else min(abs(low), abs(high))), max(abs(low), abs(high))
    margin = 0.1 * (high - low) + min(5000 / unit, 0.02 * most) + (2 + more) / unit
    return (values >= least - margin) & (values <= most + margin)


def _in_extent(pairs: Floats, boxes: dict[Route, Box], more: float = 0.0) -> Mask:
    """`pairs` has rows of the two numbers, and of their least count of decimals."""
    found = np.zeros(pairs.shape[1], bool)
    for route, box in boxes.items():
        source = route.source
        unit, fine = (source.unit if source else 1.0), np.ones(len(found), bool)
        numbers = pairs[:2] * (source.degrees_per_unit if source and source.in_gon else 1)
        if source and source.geographic:
            fine = pairs[2] >= _DECIMALS_OF_DEGREES
        # Eastings come with their zone's number and without it.
        zone = (source.zone or 0) * ZONE_WIDTH if source else 0
        for east, north in (numbers, numbers[::-1]):
            east = np.where(east < ZONE_WIDTH, east + zone, east) if box.west > ZONE_WIDTH else east % ZONE_WIDTH
            if box.west <= ZONE_WIDTH < max(box.east, -box.west):
                east = numbers.sum(axis=0) - north
            along = _within(east, box.west, box.east, unit, more)
            found |= fine & along & _within(north, box.south, box.north, unit, more)
    return found


def _kinds(kept: Kept, places: Ints) -> Ints:
    """Equal for numbers that stand alike: in one column, or after the same signs."""
    signs = np.frombuffer(kept.text, np.uint8)
    if kept.columns:
        return np.searchsorted(np.flatnonzero(signs == CELL_END[0]), places) % len(kept.columns)
    before = signs[np.maximum(places[:, None] - np.arange(1, 25), 0)].astype(np.int64) * bool(kept.spot)
    before[np.logical_or.accumulate((before >= ord("0")) & (before <= ord("9")), axis=1)] = 0
    return before @ (np.arange(1, 25) ** 7)


def _spot(kept: Kept, places: Sequence[int], kinds: Sequence[int]) -> Spot:
    spots = [Spot(kept.columns[kind]) for kind in kinds] if kept.columns else []
    spots = spots or ([kept.spot(place) for place in places] if kept.spot else [])
    names = " and ".join(dict.fromkeys(quoted(spot.name) for spot in spots))
    return Spot(" in ".join(filter(None, (names, kept.holder))), any(spot.is_geometry for spot in spots))


class Leftovers:
    """Any thread may call `search`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._found: Counter[Spot] = Counter()
        self._early: list[Kept] = []
        """What came before any position had moved."""
        self._waiting: list[tuple[Spot, Floats]] = []
        self._bytes = self._pairs = 0

    def search(self, kept: Kept, boxes: dict[Route, Box]) -> None:
        """`boxes` are those of the data so far."""
        with self._lock:
            if not boxes and self._bytes < _MOST_WAITING_BYTES:
                self._early.append(kept)
                self._bytes += len(kept.text)
                return
        for spot, pairs, inside in self._candidates(kept, boxes):
            with self._lock:
                self._found[spot] += int(inside.sum())
                if len(rest := np.flatnonzero(~inside)[: 1000 if self._pairs < _MOST_WAITING_PAIRS else 1]):
                    self._waiting.append((spot, pairs[:, rest]))
                    self._pairs += len(rest)

    @staticmethod
    def _candidates(kept: Kept, boxes: dict[Route, Box]) -> Iterator[tuple[Spot, Floats, Mask]]:
        values, places, decimals = numbers_of(kept.text, kept.moved)
        first = np.r_[np.arange(len(values) - 1), np.arange(len(values) - 2)]
        second = first + 1 + (np.arange(len(first)) >= len(values) - 1)
        pairs = np.array([values[first], values[second], np.minimum(decimals[first], decimals[second])])
        near = places[second] - places[first] < _MOST_APART
        near &= _in_extent(pairs, boxes, _YET_TO_COME) if boxes else True
        if kept.only is not None:
            near &= np.isin(pairs[:2].round(6), kept.only.round(6)).all(axis=0)
        first, second, pairs = first[near], second[near], pairs[:, near]
        inside = _in_extent(pairs, boxes)
        # In x y x y, the first y and the second x are no third position.
        order = np.lexsort((second, first, ~inside))
        first, second, pairs, inside = first[order], second[order], pairs[:, order], inside[order]
        chained = inside & np.isin(first, second[inside])
        begun = np.maximum.accumulate(np.where(chained, 0, np.arange(len(first))))
        own = ~inside | ((np.arange(len(first)) - begun) % 2 == 0)
        ends, pairs, inside = np.c_[places[first], places[second]][own], pairs[:, own], inside[own]
        if not len(ends):
            return
        kinds = np.c_[_kinds(kept, ends[:, 0]), _kinds(kept, ends[:, 1])]
        _, examples, group = np.unique(kinds @ [1_000_003, 1], return_index=True, return_inverse=True)
        for number in np.argsort(examples)[:_MOST_NAMES].tolist():
            row, rows = examples[number], group == number
            yield _spot(kept, ends[row].tolist(), kinds[row].tolist()), pairs[:, rows], inside[rows]

    def verdict(self, extent: Extent) -> list[Note]:
        """Geometry that was left fails the job."""
        if not (boxes := extent.given_boxes()):
            return []
        for kept in self._early:
            self.search(kept, boxes)
        for spot, pairs in self._waiting:
            self._found[spot] += int(_in_extent(pairs, boxes).sum())
        found = (+self._found).most_common()
        if geometry := [(spot, count) for spot, count in found if spot.is_geometry]:
            raise DataError(
                "geometry that cannot be moved would stay in the old system: {places}; remove it, or export it as "
                "plain geometry",
                code="geometry-left",
                places=_listed(geometry),
            )
        note = Note(
            "numbers that are positions in the old system were left as they were: {places}",
            code="leftovers",
            places=_listed(found),
        )
        return [note] if found else []


def _listed(found: list[tuple[Spot, int]]) -> str:
    listed = "; ".join(f"{spot.name} ({count:,})" for spot, count in found[:MOST_LISTED])
    more = len(found) - MOST_LISTED
    return Note("{listed} and {more} more", code="more", listed=listed, more=more) if more > 0 else listed
