"""The search for leftovers: pairs of numbers, in what a format copied unchanged, that lie within the data's own extent.

It knows no format. A pair is two numbers that could be coordinates and follow each other, with at most one such
number between them, in either order and with any sign.

The extent is known only when the job ends. So a pair that lies outside the extent so far, but not far from it, is kept
and tested again at the end.

In geometry, any such pair fails the job. Elsewhere it may be a setting, a time or a code, so it gets a warning only if
`_is_credible` finds that chance does not explain it. All limits and margins here are our own choice.
"""

import threading
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from passpunkt.checks.attributes import LARGE_COORDINATE
from passpunkt.checks.extent import Extent
from passpunkt.core.arrays import Box, Floats, Ints, Mask
from passpunkt.core.errors import DataError
from passpunkt.core.geometry import unaligned_view
from passpunkt.core.notes import MAX_LISTED, Note, Verbatim, WarningNote, join_notes, quoted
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
_LARGE_DEGREES = 5.0
"""Smaller numbers with many decimals are mostly ratios, factors and radians."""
_CLEAR_OF_ZERO = 1 / 3
"""Unless on some axis the smallest coordinate is this share of the largest, a box catches numbers of any kind."""
_NARROW = 0.9
"""The same share, on both axes, from which a box is so narrow that a single pair in it is no chance."""
_MAX_EXAMPLES = 100
_QUOTED_LENGTH = 12
"""A quoted number is cut off here, and not rounded, so that a search of the file finds it."""
_PEER_SAMPLE = 1000
"""How many of a text's numbers are examined in order to estimate how many stand alike."""
_BEFORE_TIME_OR_CODE = (b":00:", b"EPSG:", b"epsg:", b"::", b"/0/", b".xml#")
"""What precedes the seconds of a time of day, or the code of a system. A 0 stands for any digit."""


class TextLocation(NamedTuple):
    """Where a number stands, such as a column or an XML element."""

    name: str
    is_geometry: bool = False
    """Whether what stands there is geometry. A leftover in geometry fails the job, and any other gets a warning."""
    record: str = ""
    """The entity or object that holds the number, where the name alone would not lead the user to it."""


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
    kinds_at: Callable[[Ints], Ints] | None = None
    """Returns a number for the kind of record at each offset, if the bytes before a number do not tell that."""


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
    peer_count: float
    """About how many numbers of any size stand where the first of these pairs do. 0 if the text cannot tell."""


@dataclass
class _Finding:
    """What has been found at one location."""

    location: TextLocation
    count: int = 0
    """Of the pairs within the extent."""
    peer_count: float = 0.0
    examples: list[_Pairs] = field(default_factory=list)
    """The first of those pairs."""

    def add(self, pairs: _Pairs) -> None:
        """Count pairs that lie within the extent."""
        if len(pairs.decimals) and self.count < _MAX_EXAMPLES:
            self.examples.append(pairs.select(np.arange(min(len(pairs.decimals), _MAX_EXAMPLES))))
        self.count += len(pairs.decimals)

    def describe(self) -> Note:
        """Return the location with its count, and with a pair of numbers by which the user can find it."""
        numbers = " ".join(f"{value:.15g}"[:_QUOTED_LENGTH] for value in self.examples[0].values[:, 0])
        example = Note("{numbers} in {record}", code="place", numbers=numbers, record=self.location.record)
        return Note(
            "{place} ({count:,}), such as {example}",
            code="place",
            place=Verbatim(self.location.name),
            count=self.count,
            example=example if self.location.record else numbers,
        )


class LeftoverSearch:
    """Counts a job's leftovers by where they stand. Any thread may call `search`."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._findings: dict[tuple[str, bool], _Finding] = {}
        """By the name of the location, and whether that is geometry."""
        self._deferred_texts: list[UnchangedText] = []
        """What came before any position had moved."""
        self._deferred_byte_count = 0
        self._deferred_pairs: list[tuple[_Finding, _Pairs]] = []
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
            location = group.location
            with self._lock:
                finding = self._findings.setdefault((location.name, location.is_geometry), _Finding(location))
                finding.add(group.pairs.select(group.is_inside))
                finding.peer_count += group.peer_count
                self._defer_pairs_outside(finding, group)

    def _defer_pairs_outside(self, finding: _Finding, group: _Group) -> None:
        room = _MAX_DEFERRED_PER_GROUP if self._deferred_pair_count < _MAX_DEFERRED_PAIRS else 1
        outside = np.flatnonzero(~group.is_inside)
        if len(outside):
            self._deferred_pairs.append((finding, group.pairs.select(outside[:room])))
            self._deferred_pair_count += len(outside[:room])
            # Pairs that are never tested again count neither for a finding nor against it.
            finding.peer_count -= len(outside[room:])

    def finish(self, extent: Extent) -> list[Note]:
        """End the search with the job's final extent. Refuse leftovers in geometry, and return a warning on others."""
        boxes = extent.given_boxes()
        if not boxes:
            return []
        for unchanged in self._deferred_texts:
            self.search(unchanged, boxes)
        for finding, pairs in self._deferred_pairs:
            finding.add(pairs.select(_in_extent(pairs, boxes)))

        findings = [finding for finding in self._findings.values() if finding.count]
        findings.sort(key=lambda finding: finding.count, reverse=True)
        if in_geometry := [finding for finding in findings if finding.location.is_geometry]:
            raise DataError(
                "geometry that cannot be moved would stay in the old system: {places}; remove it, or export it as "
                "plain geometry",
                code="geometry-left",
                places=_list_findings(in_geometry),
            )
        credible = [
            finding
            for finding in findings
            if any(_is_credible(finding, route, box, extent.given_sample(route)) for route, box in boxes.items())
        ]
        if not credible:
            return []
        warning = WarningNote(
            "numbers that are positions in the old system were left as they were: {places}",
            code="leftovers",
            places=_list_findings(credible),
        )
        return [warning]


def _is_credible(finding: _Finding, route: Route, box: Box, sample: Floats) -> bool:
    """Return whether the pairs of a finding can be told from other numbers that fall into the data's box by chance.

    The more of all numbers the box would catch, the more is asked of them. `sample` has rows of east and north.
    """
    system = route.source
    least_size = _LARGE_DEGREES if system and system.is_geographic else LARGE_COORDINATE
    ranges = [_range_of_sizes(box.west, box.east), _range_of_sizes(box.south, box.north)]
    if not any(smallest >= max(least_size, largest * _CLEAR_OF_ZERO) for smallest, largest in ranges):
        return False
    is_narrow = all(smallest >= max(least_size, largest * _NARROW) for smallest, largest in ranges)
    if not is_narrow and 2 * finding.count < finding.peer_count:
        return False
    for pairs in finding.examples:
        is_position = _near_sample(pairs, box, system, sample)
        if not is_narrow:
            is_position &= pairs.decimals > 0
        if is_position.any():
            return True
    return False


def _near_sample(pairs: _Pairs, box: Box, system: System | None, sample: Floats) -> Mask:
    """Return which pairs lie near one of the sampled points, and not in an empty part of their box."""
    unit = system.metres_per_unit if system else 1.0
    reach = max(_margin(box.west, box.east, unit), _margin(box.south, box.north, unit))
    sampled_east, sampled_north = np.abs(sample)
    is_near = np.zeros(len(pairs.decimals), bool)
    for east, north in _readings(pairs, box, system):
        is_near_east = np.abs(east[:, None] - sampled_east) <= reach
        is_near |= (is_near_east & (np.abs(north[:, None] - sampled_north) <= reach)).any(axis=1)
    return is_near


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
    is_first_other, is_second_other = _is_time_or_code(unchanged.text, numbers.offsets[pairs.indices])
    pairs = pairs.select(~is_first_other & ~is_second_other)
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
    peer_keys = _sample_context_keys(unchanged, numbers.offsets)
    for number in np.argsort(first_members)[:_MAX_GROUPS_PER_TEXT].tolist():
        example = first_members[number]
        location = _locate_pair(unchanged, offsets[:, example].tolist(), contexts[:, example].tolist())
        is_member = group_numbers == number
        peer_share = np.count_nonzero(peer_keys == contexts[0, example]) / max(len(peer_keys), 1)
        yield _Group(location, pairs.select(is_member), is_inside[is_member], peer_share * len(numbers.offsets))


def _is_time_or_code(text: bytes, offsets: Ints) -> Mask:
    """Return which of the numbers at these offsets are the seconds of a time, or the code of a system."""
    characters = np.frombuffer(text, np.uint8)
    is_match = np.zeros(offsets.shape, bool)
    last_bytes = [prefix[-1] for prefix in _BEFORE_TIME_OR_CODE]
    is_possible = np.isin(characters[np.maximum(offsets - 1, 0)], last_bytes)
    for prefix in _BEFORE_TIME_OR_CODE:
        before = characters[np.maximum(offsets[is_possible, None] + np.arange(-len(prefix), 0), 0)]
        before[(before >= ord("0")) & (before <= ord("9"))] = ord("0")
        is_match[is_possible] |= (before == np.frombuffer(prefix, np.uint8)).all(axis=1)
    return is_match


def _sample_context_keys(unchanged: UnchangedText, offsets: Ints) -> Ints:
    """Return the context keys of a sample of a text's numbers. It is empty if the text has no columns or elements."""
    if unchanged.kinds_at or not (unchanged.columns or unchanged.locate):
        return np.empty(0, np.int64)
    if len(offsets) > _PEER_SAMPLE:
        # Even steps could meet the same column every time, and multiples of an irrational number do not.
        fractions = np.arange(_PEER_SAMPLE) * np.sqrt(2) % 1
        offsets = offsets[(fractions * len(offsets)).astype(int)]
    return _context_keys(unchanged, offsets)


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
    is_inside = np.zeros(len(pairs.decimals), bool)
    for east, north in _readings(pairs, box, system):
        fits_east = _in_range(east, box.west, box.east, unit, extra_margin)
        is_inside |= fits_east & _in_range(north, box.south, box.north, unit, extra_margin)
    if system and system.is_geographic:
        is_inside &= pairs.decimals >= _MIN_DECIMALS_OF_DEGREES
    return is_inside


def _readings(pairs: _Pairs, box: Box, system: System | None) -> Iterator[tuple[Floats, Floats]]:
    """Yield the pairs as east and north in both orders, counted as the box is."""
    values = pairs.values
    if system and system.counts_in_gon:
        values = values * system.degrees_per_unit
    for east, north in (values, values[::-1]):
        yield _with_zone_as_in_box(east, box, system), north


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

    `extra_margin` is in metres, and so is `unit`, which is the system's.
    """
    smallest, largest = _range_of_sizes(low, high)
    margin = _margin(low, high, unit) + extra_margin / unit
    return (sizes >= smallest - margin) & (sizes <= largest + margin)


def _range_of_sizes(low: float, high: float) -> tuple[float, float]:
    """Return the smallest and the largest size, without its sign, of a coordinate between `low` and `high`."""
    smallest = 0 if low < 0 < high else min(abs(low), abs(high))
    return smallest, max(abs(low), abs(high))


def _margin(low: float, high: float, unit: float) -> float:
    """Return the margin round a range of coordinates that holds a tile's corner or a label beside the data.

    It is a tenth of the range, plus 5 km or 2% of the coordinate, whichever is less, plus 2 m.
    """
    _, largest = _range_of_sizes(low, high)
    return 0.1 * (high - low) + min(5000 / unit, 0.02 * largest) + 2 / unit


def _context_keys(unchanged: UnchangedText, offsets: Ints) -> Ints:
    """Return a key for the number at each offset, which is equal for numbers that stand alike.

    In a table it is the index of the column. In other text it is a hash of the bytes before the number, back to the
    last digit. In a text that cannot name its locations, all numbers stand alike.
    """
    if unchanged.kinds_at:
        return unchanged.kinds_at(offsets)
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
    return TextLocation(
        full_name,
        is_geometry=any(location.is_geometry for location in locations),
        record=locations[0].record if locations else "",
    )


def _list_findings(findings: Sequence[_Finding]) -> Note:
    """Return the first few findings for a message, and say how many more there are."""
    listed = join_notes(finding.describe() for finding in findings[:MAX_LISTED])
    if len(findings) <= MAX_LISTED:
        return listed
    return Note("{listed} and {more} more", code="more", listed=listed, more=len(findings) - MAX_LISTED)
