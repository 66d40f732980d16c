"""Leica GSI-8 and GSI-16, in which total stations save their points.

A line is a row of words. A word has a two-digit index, four characters of which the last is the unit, a sign, and 8 or
16 digits. So `81..00+12345678` is word 81, with 12,345.678 metres. Words 81 to 83 are a point's east, north and
height, and words 84 to 86 are a station's.

Like every format, this one does three things: it reads positions, hands them to a `Layer` in batches, and writes the
results where the old numbers stood. Every other byte stays. The layer transforms, checks and counts the positions.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs import System
from passpunkt.formats.format import Format
from passpunkt.job import Job, Layer
from passpunkt.kernels import vertex_flags
from passpunkt.pipeline.points import Points
from passpunkt.routing.scale_and_rotation import in_gis_order
from passpunkt.text.units import length_factor

_COORDINATE_WORD = re.compile(rb"(?:^|(?<=[ *\xbf]))(?P<index>8[1-6])[0-9.]{3}(?P<unit>.)(?P<value>[+-]\S*)")
"""A word starts a line, or follows a blank, the star that opens a line of GSI-16, or a byte-order mark."""
_VALID_VALUE = re.compile(rb"[+-](?:[0-9]{8}|[0-9]{16})")
_NONZERO_HEIGHT_WORD = re.compile(rb" 8[36][0-9.]{4}[+-]0*[1-9]")
_DIRECTION_WORD = re.compile(rb" 2[15][0-9.]{4}[+-]")

_POINT_INDICES = (b"81", b"82", b"83")
_STATION_INDICES = (b"84", b"85", b"86")
_HEIGHT_INDICES = (b"83", b"86")

_LAST_DIGIT_IN_METRES = {b"0": 1e-3, b".": 1e-3, b"6": 1e-4, b"8": 1e-5}
_LAST_DIGIT_IN_FEET = {b"1": 1e-3, b"7": 1e-4}
"""The value of a word's last digit, by the character that names its unit."""


_LINES_PER_BATCH = 8192
"""Our own choice: enough lines to spread the cost of a call to the layer, and few enough to bound the memory."""

_Word = re.Match[bytes]
"""A match of `_COORDINATE_WORD`."""


class GsiFormat(Format):
    """Leica's GSI-8 and GSI-16."""

    name = "a Leica GSI file"
    suffix = ".gsi"
    media_type = "text/plain"

    def rewrite(self, job: Job) -> None:
        """Copy the job's source to its sink, with the coordinates of all points and stations transformed."""
        if b"\0" in job.source.head:
            raise DataError(
                "the GSI file is in UTF-16; save it as plain ASCII, as instruments need it", code="unread-format"
            )
        # GSI declares no coordinate system, so the whole file is one layer in the system that the user has given.
        layer = job.layer(None, "points", "a GSI file")
        layer.require_plane_systems("a GSI file")

        first_line_number = 1
        for lines in _read_batches(job):
            if job.options.drops_bad_points and not job.dry_run:
                _drop_bad_lines(lines, first_line_number, layer)
            _transform_lines(lines, first_line_number, layer)
            _note_directions(job, lines)
            job.sink.file.writelines(lines)
            first_line_number += len(lines)

        if not layer.count["positions"]:
            raise DataError("the GSI file holds no coordinates (words 81 and 82, or 84 and 85)", code="no-positions")


FORMAT = GsiFormat()


@dataclass(frozen=True)
class _Point:
    """The words that hold the coordinates of one point or station."""

    line_number: int
    east: _Word
    north: _Word
    height: _Word | None
    """None if the line has no height, or if the job leaves heights alone."""


def _name_line(line_number: int) -> Note:
    """Return a line's name for a message. It is a note, so that it can be translated."""
    return Note("line {line}", code="place", line=line_number)


# Reading


def _read_batches(job: Job) -> Iterator[list[bytes]]:
    """Yield the source's lines in batches. Each line keeps its line end."""
    file = job.source.file()
    max_length = job.limits.record
    bounded_lines = iter(lambda: file.readline(max_length), b"")
    while batch := list(islice(bounded_lines, _LINES_PER_BATCH)):
        if max(map(len, batch)) == max_length:
            raise LimitError(
                "a line is longer than the limit of {record:,} bytes", code="limit-size", record=max_length
            )
        # A carriage return alone ends a line too, which `readline` does not know.
        yield b"".join(batch).splitlines(keepends=True)


def _find_points(line: bytes, line_number: int, with_heights: bool) -> list[_Point]:
    """Return a line's point and its station, as far as it has them."""
    words = _find_words(line, line_number, with_heights)
    points = []
    for east, north, height in (_POINT_INDICES, _STATION_INDICES):
        if height in words and east not in words:
            raise DataError(
                "{place}: a height without a position cannot be changed",
                code="malformed",
                place=_name_line(line_number),
            )
        if (east in words) != (north in words):
            raise DataError(
                "{place}: words {east} and {north} must stand together",
                code="malformed",
                place=_name_line(line_number),
                east=east.decode(),
                north=north.decode(),
            )
        if east in words:
            points.append(_Point(line_number, words[east], words[north], words.get(height)))
    return points


def _find_words(line: bytes, line_number: int, with_heights: bool) -> dict[bytes, _Word]:
    """Return those of a line's coordinate words that hold a number, by their indices."""
    words = [word for word in _COORDINATE_WORD.finditer(line) if with_heights or word["index"] not in _HEIGHT_INDICES]
    words_by_index = {word["index"]: word for word in words}
    if len(words_by_index) < len(words):
        raise DataError("{place}: a coordinate's word stands twice", code="malformed", place=_name_line(line_number))
    for word in words:
        if _VALID_VALUE.fullmatch(word["value"]):
            continue
        if not _is_placeholder(word):
            raise DataError(
                "{place}: {word} is no number of 8 or 16 digits",
                code="not-a-number",
                place=_name_line(line_number),
                word=quoted(word[0].decode("latin-1")),
            )
        del words_by_index[word["index"]]
    return words_by_index


def _is_placeholder(word: _Word) -> bool:
    """Return whether a word has dashes in place of a value, as in `+000-----`."""
    digits = word["value"][1:]
    return b"-" in digits and not digits.strip(b"0-")


def _read_coordinate(word: _Word, system: System | None, line_number: int) -> float:
    """Return an east or north coordinate in the system's unit."""
    return int(word["value"]) * _resolution(word, system, line_number)


def _read_height(point: _Point, metres_per_unit: float) -> float:
    """Return a point's height in a unit of so many metres, or NaN if it has none."""
    if point.height is None:
        return np.nan
    resolution = _height_resolution(point.height, metres_per_unit, point.line_number)
    value = int(point.height["value"])
    # An instrument writes zero where there is no height.
    return value * resolution if value else np.nan


def _resolution(word: _Word, system: System | None, line_number: int) -> float:
    """Return the value of a word's last digit in the system's unit, or in the word's own if there is no system."""
    unit = word["unit"]
    if unit in _LAST_DIGIT_IN_METRES:
        return _LAST_DIGIT_IN_METRES[unit] / (system.metres_per_unit if system else 1)
    if unit not in _LAST_DIGIT_IN_FEET:
        raise DataError(
            "{place}: word {word} is in no unit of length",
            code="wrong-unit",
            place=_name_line(line_number),
            word=word["index"].decode(),
        )
    if system is not None and length_factor("feet", system.metres_per_unit) != 1:
        raise DataError(
            "{place}: word {word} is in feet, and {system} is not",
            code="wrong-unit",
            place=_name_line(line_number),
            word=word["index"].decode(),
            system=system,
        )
    return _LAST_DIGIT_IN_FEET[unit]


def _height_resolution(word: _Word, metres_per_unit: float, line_number: int) -> float:
    """Return the value of a height's last digit in a unit of so many metres, which are negative for depths."""
    unit_length = abs(metres_per_unit)
    resolution = _resolution(word, None, line_number)
    if word["unit"] in _LAST_DIGIT_IN_METRES:
        return resolution * (1 / unit_length)
    # GSI does not say which foot it means.
    return resolution * length_factor("feet", unit_length)


# Transforming


def _drop_bad_lines(lines: list[bytes], first_line_number: int, layer: Layer) -> None:
    """Empty the lines of a batch that cannot be read or transformed, and enter them in the outcome."""
    causes: dict[int, Note] = {}
    points: list[_Point] = []
    for line_number, line in enumerate(lines, first_line_number):
        try:
            points += _find_points(line, line_number, layer.changes_heights)
        except DataError as error:
            causes[line_number] = error.note

    heights = np.array([_read_height(point, layer.planned_route.height_units[0]) for point in points])
    given = Points(*_read_positions(points, layer.source), heights if layer.changes_heights else None)
    moved = layer.transform_marking_strays(given)
    for index in moved.refused.tolist():
        line_number = points[index].line_number
        causes.setdefault(line_number, moved.status_of(index).cause.at(_name_line(line_number)))

    with layer.job.outcome_lock:
        for line_number, cause in sorted(causes.items()):
            layer.job.outcome.drop(cause)
            lines[line_number - first_line_number] = b""


def _transform_lines(lines: list[bytes], first_line_number: int, layer: Layer) -> None:
    """Replace the coordinates in a batch of lines by the transformed ones."""
    with_heights = layer.changes_heights
    points: list[_Point] = []
    for line_number, line in enumerate(lines, first_line_number):
        points += _find_points(line, line_number, with_heights)

    source_height_unit, target_height_unit = layer.route.height_units if layer.route else (1.0, 1.0)
    east, north = _read_positions(points, layer.source)
    heights = np.array([_read_height(point, source_height_unit) for point in points])
    shapes = _describe_shapes(points, lines, first_line_number)

    # A layer takes and returns x and y as a GIS orders them, which is not always east and north.
    x, y = in_gis_order(east, north, layer.source)
    new_x, new_y, transformed = layer.move(x, y, shapes, z=heights if with_heights else None)
    new_east, new_north = in_gis_order(new_x, new_y, layer.target)
    new_heights = heights if transformed.height is None else transformed.height

    for point, height, *position in zip(points, new_heights, new_east, new_north, strict=True):
        row = point.line_number - first_line_number
        lines[row] = _write_point(lines[row], point, position, height, layer.target, target_height_unit)


def _read_positions(points: list[_Point], system: System | None) -> tuple[Floats, Floats]:
    """Return the points' east and north coordinates in the system's unit."""
    coordinates = [
        _read_coordinate(word, system, point.line_number) for point in points for word in (point.east, point.north)
    ]
    east, north = np.array(coordinates, float).reshape(-1, 2).T
    return east, north


def _describe_shapes(points: list[_Point], lines: list[bytes], first_line_number: int) -> Shapes:
    """Return what a layer needs to know of the positions: each is a feature of its own, and is named by its line."""
    flags = np.full(len(points), vertex_flags.POINT, np.uint8)
    # Heights are flagged even if they are not read, so that the layer can refuse a job that would leave them wrong.
    has_height = [bool(_NONZERO_HEIGHT_WORD.search(lines[point.line_number - first_line_number])) for point in points]
    flags[np.array(has_height, bool)] |= vertex_flags.HAS_HEIGHT
    return Shapes(flags, np.arange(len(points) + 1), lambda feature: _name_line(points[feature].line_number))


def _note_directions(job: Job, lines: list[bytes]) -> None:
    """Tell the user if the lines hold measured directions, since those do not turn with the grid."""
    if any(map(_DIRECTION_WORD.search, lines)):
        job.note(
            Note(
                "the file also holds directions (words 21 and 25), which stay as they were measured",
                code="angles-left",
            )
        )


# Writing


def _write_point(
    line: bytes, point: _Point, position: Sequence[float], height: float, system: System | None, height_unit: float
) -> bytes:
    """Return a line with a point's new east and north, and with its new height unless that is NaN.

    Each word keeps its unit and its width. `height_unit` is in metres.
    """
    east, north = position
    new_values = [
        (point.east, east, _resolution(point.east, system, point.line_number)),
        (point.north, north, _resolution(point.north, system, point.line_number)),
    ]
    if point.height and np.isfinite(height):
        new_values.append((point.height, height, _height_resolution(point.height, height_unit, point.line_number)))

    for word, value, resolution in new_values:
        start, end = word.span("value")
        text = b"%+0*d" % (end - start, round(value / resolution))
        if len(text) > end - start:
            raise _too_many_digits(point, word, value, position)
        line = line[:start] + text + line[end:]
    return line


def _too_many_digits(point: _Point, word: _Word, value: float, position: Sequence[float]) -> DataError:
    """Return the error for a value that overflows its word. It suggests an offset that takes off the whole 100 km."""
    offset = ",".join(f"{-(coordinate // 100_000) * 100_000:.0f}" for coordinate in position)
    return DataError(
        "{place}: {value:.3f} does not fit the word's {count} digits; export GSI-16, or shorten the "
        "results with {advice}",
        code="too-many-digits",
        place=_name_line(point.line_number),
        value=value,
        count=len(word["value"]) - 1,
        advice=advice("target_offset", offset),
    )
