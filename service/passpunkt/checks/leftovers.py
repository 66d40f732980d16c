"""The search for leftovers: pairs of numbers, in what a format copied unchanged, that lie within the data's own extent.

It knows no format. A pair is two numbers that could be coordinates and follow each other, with at most one such
number between them, in either order and with any sign.

The extent is known only when the job ends. So a pair that lies outside the extent so far, but not far from it, is kept
and tested again at the end. All limits and margins here are our own choice.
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
from passpunkt.core.geometry import unaligned_view
from passpunkt.core.notes import Note, quoted, short_list
from passpunkt.crs import System
from passpunkt.crs.system import ZONE_WIDTH
from passpunkt.kernels import find_numbers
from passpunkt.routing.route import Route
from passpunkt.text.cells import as_int32

CELL_END = b"\x1f"
"""What follows each cell in the text of a table."""
_DEFERRAL_MARGIN = 300_000.0
"""Metres round the data so far, within which a pair is kept for the final extent."""
_MAX_DEFERRED_BYTES = 16 << 20
_MAX_DEFERRED_PAIRS = 200_000
"""Beyond so many, one pair is kept for each group."""
_MAX_DEFERRED_PER_GROUP = 1000
_MAX_GROUPS_PER_TEXT = 100
_MAX_BYTES_APART = 2000
"""Between the two numbers of a pair."""
_MIN_DECIMALS_OF_DEGREES = 4
_CONTEXT_BYTES = 24
"""How much of the text before a number says what kind of number it is."""


class TextLocation(NamedTuple):
    """Where a number stands, such as a column or an XML element."""

    name: str
    is_geometry: bool = False
    """Whether what stands there is geometry. A leftover in geometry fails the job, and any other gets a note."""


@dataclass(frozen=True, eq=False)
class UnchangedText:
    """Text that a format copied unchanged, with what the search needs to know about it."""

    text: bytes
    holder: str = ""
    """The name of the layer, sheet or file that holds it, unless that is the job's one file."""
    locate: Callable[[int], TextLocation] | None = None
    """Returns where a number stands, given its offset in the text."""
    skipped_spans: Ints = field(default_factory=lambda: np.empty(0, int))
    """The starts and ends, in order, of spans that are not searched, since their positions did move."""
    columns: Sequence[str] = ()
    """The names of the columns, if the text is a table whose every cell ends in `CELL_END`."""
    old_numbers: Floats | None = None
    """For a text that holds new positions too: the numbers that the old text held. Only those can be leftovers."""


class Numbers(NamedTuple):
    """The numbers in a text that could be coordinates."""

    values: Floats
    """Without their signs."""
    offsets: Ints
    decimals: Ints
    """How many each has."""


class _Pairs(NamedTuple):
    """Pairs of a text's `Numbers`, with a column for each pair."""

    indices: Ints
    """Two rows: which of the numbers is the first, and which the second."""
    values: Floats
    """Two rows likewise."""
    decimals: Ints
    """The smaller of the two counts."""

    def select(self, chosen: Ints | Mask) -> "_Pairs":
        return _Pairs(self.indices[:, chosen], self.values[:, chosen], self.decimals[chosen])


class _Group(NamedTuple):
    """The pairs of a text that stand alike, such as those in the same two columns."""

    location: TextLocation
    pairs: _Pairs
    is_inside: Mask
    """Whether each pair lies within the extent so far."""


class LeftoverSearch:
    """Counts a job's leftovers by where they stand. Any thread may call `search`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._counts: Counter[TextLocation] = Counter()
        self._deferred_texts: list[UnchangedText] = []
        """What came before any position had moved."""
        self._deferred_byte_count = 0
        self._deferred_pairs: list[tuple[TextLocation, _Pairs]] = []
        """What lay near the extent of its time, but not within it."""
        self._deferred_pair_count = 0

    def search(self, unchanged: UnchangedText, boxes: dict[Route, Box]) -> None:
        """Count the leftovers in a text. `boxes` are those of the data so far, as `Extent.given_boxes` returns them."""
        with self._lock:
            if not boxes and self._deferred_byte_count < _MAX_DEFERRED_BYTES:
                self._deferred_texts.append(unchanged)
                self._deferred_byte_count += len(unchanged.text)
                return
        for group in _find_groups(unchanged, boxes):
            with self._lock:
                self._counts[group.location] += int(group.is_inside.sum())
                self._defer_pairs_outside(group)

    def _defer_pairs_outside(self, group: _Group) -> None:
        room = _MAX_DEFERRED_PER_GROUP if self._deferred_pair_count < _MAX_DEFERRED_PAIRS else 1
        outside = np.flatnonzero(~group.is_inside)[:room]
        if len(outside):
            self._deferred_pairs.append((group.location, group.pairs.select(outside)))
            self._deferred_pair_count += len(outside)

    def finish(self, extent: Extent) -> list[Note]:
        """End the search with the job's final extent. Refuse leftovers in geometry, and return a note on any others."""
        boxes = extent.given_boxes()
        if not boxes:
            return []
        for unchanged in self._deferred_texts:
            self.search(unchanged, boxes)
        for location, pairs in self._deferred_pairs:
            self._counts[location] += int(_in_extent(pairs, boxes).sum())

        counts = [(location, count) for location, count in self._counts.most_common() if count]
        if not counts:
            return []
        in_geometry = [(location, count) for location, count in counts if location.is_geometry]
        if in_geometry:
            raise DataError(
                "geometry that cannot be moved would stay in the old system: {places}; remove it, or export it as "
                "plain geometry",
                code="geometry-left",
                places=_list_counts(in_geometry),
            )
        note = Note(
            "numbers that are positions in the old system were left as they were: {places}",
            code="leftovers",
            places=_list_counts(counts),
        )
        return [note]


def find_possible_coordinates(text: bytes, skipped: Ints | None = None) -> Numbers:
    """Return the numbers in a text that look like coordinates. `skipped` has the starts and ends of ignored spans."""
    capacity = len(text) // 4 + 1
    values = np.empty(capacity)
    offsets = np.empty(capacity, np.int32)
    decimals = np.empty(capacity, np.uint8)
    skipped_spans = as_int32([] if skipped is None else skipped)
    count = find_numbers.find_coordinate_like_numbers(
        text, skipped_spans.data, values.data, offsets.data, decimals.data
    )
    return Numbers(values[:count], offsets[:count], decimals[:count])


def doubles_as_text(data: bytes) -> bytes:
    """Return as text those 64-bit floats in binary data that have a coordinate's size, for a search like any other.

    They may start at any byte, and have either byte order. The first 10,000 of each order are taken.
    """
    values = []
    for number_type in ("<f8", ">f8"):
        doubles = unaligned_view(data, number_type)
        with np.errstate(invalid="ignore"):
            has_coordinate_size = (np.abs(doubles) > 1e4) & (np.abs(doubles) < 1e8)
        values += doubles[has_coordinate_size][:10_000].tolist()
    return " ".join(f"{value:.3f}" for value in values).encode()


def _find_groups(unchanged: UnchangedText, boxes: dict[Route, Box]) -> Iterator[_Group]:
    """Yield the pairs in a text that lie within or near the boxes, grouped by where they stand."""
    numbers = find_possible_coordinates(unchanged.text, unchanged.skipped_spans)
    pairs = _find_candidate_pairs(numbers, unchanged.old_numbers, boxes)
    is_inside = _in_extent(pairs, boxes)
    distinct = _choose_distinct_pairs(pairs, is_inside)
    if len(distinct) == 0:
        return
    pairs = pairs.select(distinct)
    is_inside = is_inside[distinct]

    offsets = numbers.offsets[pairs.indices]
    contexts = np.array([_context_keys(unchanged, offsets[0]), _context_keys(unchanged, offsets[1])])
    pair_keys = contexts[0] * 1_000_003 + contexts[1]
    _, first_members, group_numbers = np.unique(pair_keys, return_index=True, return_inverse=True)
    for number in np.argsort(first_members)[:_MAX_GROUPS_PER_TEXT].tolist():
        example = first_members[number]
        location = _locate_pair(unchanged, offsets[:, example].tolist(), contexts[:, example].tolist())
        is_member = group_numbers == number
        yield _Group(location, pairs.select(is_member), is_inside[is_member])


def _find_candidate_pairs(numbers: Numbers, old_numbers: Floats | None, boxes: dict[Route, Box]) -> _Pairs:
    """Pair each number with the next and the next but one, and return those pairs that may turn out to be leftovers."""
    with_next = np.arange(len(numbers.values) - 1)
    with_next_but_one = np.arange(len(numbers.values) - 2)
    first = np.r_[with_next, with_next_but_one]
    second = np.r_[with_next + 1, with_next_but_one + 2]
    both = np.array([first, second])
    pairs = _Pairs(both, numbers.values[both], np.minimum(numbers.decimals[first], numbers.decimals[second]))

    is_candidate = numbers.offsets[second] - numbers.offsets[first] < _MAX_BYTES_APART
    if boxes:
        is_candidate &= _in_extent(pairs, boxes, _DEFERRAL_MARGIN)
    if old_numbers is not None:
        is_candidate &= np.isin(pairs.values.round(6), old_numbers.round(6)).all(axis=0)
    return pairs.select(is_candidate)


def _choose_distinct_pairs(pairs: _Pairs, is_inside: Mask) -> Ints:
    """Return the indices of the pairs to count: first those inside the extent, and each sort in the text's order.

    In x y x y, the first y and the second x are no third position. So where pairs inside the extent form a chain, in
    which one begins with the number that ends another, only every other one is chosen.
    """
    first, second = pairs.indices
    order = np.lexsort((second, first, ~is_inside))
    continues_chain = (is_inside & np.isin(first, second[is_inside]))[order]
    ranks = np.arange(len(order))
    chain_starts = np.maximum.accumulate(np.where(continues_chain, 0, ranks))
    # A pair outside the extent continues no chain, and so is always chosen.
    return order[(ranks - chain_starts) % 2 == 0]


def _in_extent(pairs: _Pairs, boxes: dict[Route, Box], extra_margin: float = 0.0) -> Mask:
    """Return which pairs, read in either order, are a position within one of the boxes. The margin is in metres."""
    is_inside = np.zeros(len(pairs.decimals), bool)
    for route, box in boxes.items():
        is_inside |= _in_box(pairs, box, route.source, extra_margin)
    return is_inside


def _in_box(pairs: _Pairs, box: Box, system: System | None, extra_margin: float) -> Mask:
    unit = system.metres_per_unit if system else 1.0
    values = pairs.values
    if system and system.counts_in_gon:
        values = values * system.degrees_per_unit
    is_inside = np.zeros(len(pairs.decimals), bool)
    for east, north in (values, values[::-1]):
        fits_east = _in_range(_with_zone_as_in_box(east, box, system), box.west, box.east, unit, extra_margin)
        is_inside |= fits_east & _in_range(north, box.south, box.north, unit, extra_margin)
    if system and system.is_geographic:
        is_inside &= pairs.decimals >= _MIN_DECIMALS_OF_DEGREES
    return is_inside


def _with_zone_as_in_box(east: Floats, box: Box, system: System | None) -> Floats:
    """Return eastings with their zone's number if those of the box have it, and otherwise without. Both forms occur."""
    if box.west > ZONE_WIDTH:
        zone = (system.zone or 0) if system else 0
        return np.where(east < ZONE_WIDTH, east + zone * ZONE_WIDTH, east)
    if max(box.east, -box.west) > ZONE_WIDTH:
        # The box reaches past a million itself, so millions are no zone's number here.
        return east
    return east % ZONE_WIDTH


def _in_range(sizes: Floats, low: float, high: float, unit: float, extra_margin: float) -> Mask:
    """Return which unsigned numbers have the size of a coordinate between `low` and `high`, give or take a margin.

    The margin holds a tile's corner or a label beside the data. It is a tenth of the range, plus 5 km or 2% of the
    coordinate, whichever is less, plus 2 m and the `extra_margin` in metres. `unit` is the system's, in metres.
    """
    smallest = 0 if low < 0 < high else min(abs(low), abs(high))
    largest = max(abs(low), abs(high))
    margin = 0.1 * (high - low) + min(5000 / unit, 0.02 * largest) + (2 + extra_margin) / unit
    return (sizes >= smallest - margin) & (sizes <= largest + margin)


def _context_keys(unchanged: UnchangedText, offsets: Ints) -> Ints:
    """Return a key for the number at each offset, which is equal for numbers that stand alike.

    In a table it is the index of the column. In other text it is a hash of the bytes before the number, back to the
    last digit. In a text that cannot name its locations, all numbers stand alike.
    """
    text = np.frombuffer(unchanged.text, np.uint8)
    if unchanged.columns:
        cell_ends = np.flatnonzero(text == CELL_END[0])
        return np.searchsorted(cell_ends, offsets) % len(unchanged.columns)
    if unchanged.locate is None:
        return np.zeros(len(offsets), np.int64)
    steps_back = np.arange(1, _CONTEXT_BYTES + 1)
    preceding = text[np.maximum(offsets[:, None] - steps_back, 0)].astype(np.int64)
    is_digit = (preceding >= ord("0")) & (preceding <= ord("9"))
    preceding[np.logical_or.accumulate(is_digit, axis=1)] = 0
    return preceding @ steps_back**7


def _locate_pair(unchanged: UnchangedText, offsets: Sequence[int], context_keys: Sequence[int]) -> TextLocation:
    """Return where a pair stands, with a name such as `'x' and 'y' in 'parcels'`."""
    locations = []
    if unchanged.columns:
        locations = [TextLocation(unchanged.columns[column]) for column in context_keys]
    elif unchanged.locate:
        locations = [unchanged.locate(offset) for offset in offsets]
    names = " and ".join(dict.fromkeys(quoted(location.name) for location in locations))
    full_name = " in ".join(part for part in (names, unchanged.holder) if part)
    return TextLocation(full_name, is_geometry=any(location.is_geometry for location in locations))


def _list_counts(counts: list[tuple[TextLocation, int]]) -> str:
    """Return the first few locations with their counts, for a message."""
    return short_list([f"{location.name} ({count:,})" for location, count in counts], "; ")
