"""Leica GSI-8 and GSI-16. Words 81 to 83 are a point's east, north and height, and 84 to 86 a station's.

A word is its number, four characters of which the last is the unit, a sign, and 8 or 16 digits.
"""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np

from passpunkt.core.errors import DataError, LimitError
from passpunkt.core.geometry import Shapes
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.crs import System
from passpunkt.formats.format import Format
from passpunkt.job import Job, Layer
from passpunkt.kernels import vertex_flags
from passpunkt.routing.turning import in_gis_order
from passpunkt.text.units import length_factor

_WORD = re.compile(rb"(?:^|(?<=[ *\xbf]))(8[1-6])[0-9.]{3}(.)([+-]\S*)")
_NUMBER = re.compile(rb"[+-](?:[0-9]{8}|[0-9]{16})")
_HEIGHT, _DIRECTION = re.compile(rb" 8[36][0-9.]{4}[+-]0*[1-9]"), re.compile(rb" 2[15][0-9.]{4}[+-]")
_METRES = {b"0": 1e-3, b".": 1e-3, b"6": 1e-4, b"8": 1e-5}
_FEET = {b"1": 1e-3, b"7": 1e-4}
_BATCH = 8192


@dataclass(frozen=True)
class _Pair:
    row: int
    words: tuple[re.Match[bytes], re.Match[bytes]]
    height: re.Match[bytes] | None


def _step(word: re.Match[bytes], system: System | None, place: str) -> float:
    """What the word's last digit is worth in the system."""
    if word[2] in _METRES:
        return _METRES[word[2]] / (system.unit if system else 1)
    if word[2] in _FEET and (system is None or length_factor("feet", system.unit) == 1):
        return _FEET[word[2]]
    if word[2] in _FEET:
        raise DataError(
            "{place}: word {word} is in feet, and {system} is not",
            code="wrong-unit",
            place=place,
            word=word[1].decode(),
            system=system,
        )
    raise DataError(
        "{place}: word {word} is in no unit of length", code="wrong-unit", place=place, word=word[1].decode()
    )


def _height_step(word: re.Match[bytes], unit: float, place: str) -> float:
    """Return what the word's last digit is worth in heights whose unit has so many metres."""
    unit = abs(unit)
    return _step(word, None, place) * (
        1 / unit if word[2] in _METRES else 1 if abs(unit - 0.3048) < 1e-5 else 0.3048 / unit
    )


def _pairs_in(line: bytes, row: int, place: str, heights: bool) -> list[_Pair]:
    found = [word for word in _WORD.finditer(line) if heights or word[1] not in (b"83", b"86")]
    words = {word[1]: word for word in found if word[3][1:].strip(b"0-") or b"-" not in word[3][1:]}
    if len({word[1] for word in found}) < len(found):
        raise DataError("{place}: a coordinate's word stands twice", code="malformed", place=place)
    for word in words.values():
        if not _NUMBER.fullmatch(word[3]):
            raise DataError(
                "{place}: {word} is no number of 8 or 16 digits",
                code="not-a-number",
                place=place,
                word=quoted(word[0].decode("latin-1")),
            )
    pairs = []
    for east, north, height in ((b"81", b"82", b"83"), (b"84", b"85", b"86")):
        if height in words and east not in words:
            raise DataError("{place}: a height without a position cannot be changed", code="malformed", place=place)
        if (east in words) != (north in words):
            raise DataError(
                "{place}: words {east} and {north} must stand together",
                code="malformed",
                place=place,
                east=east.decode(),
                north=north.decode(),
            )
        pairs += [_Pair(row, (words[east], words[north]), words.get(height))] if east in words else []
    return pairs


def _move_lines(lines: list[bytes], first: int, layer: Layer) -> None:
    def place(row: int) -> str:
        return f"line {first + row}"

    pairs = [pair for row, line in enumerate(lines) for pair in _pairs_in(line, row, place(row), layer.changes_heights)]
    given = [[int(word[3]) * _step(word, layer.source, place(pair.row)) for word in pair.words] for pair in pairs]
    kinds = [vertex_flags.POINT | vertex_flags.HAS_HEIGHT * bool(_HEIGHT.search(lines[pair.row])) for pair in pairs]
    shapes = Shapes(np.array(kinds, np.uint8), np.arange(len(pairs) + 1), lambda number: place(pairs[number].row))
    east, north = np.array(given, float).reshape(-1, 2).T
    given_unit, new_unit = layer.route.height_units if layer.route else (1.0, 1.0)
    # An instrument writes zero where there is no height.
    z = np.array(
        [
            (int(one.height[3]) or np.nan) * _height_step(one.height, given_unit, place(one.row))
            if one.height
            else np.nan
            for one in pairs
        ]
    )
    x, y, moved = layer.move(*in_gis_order(east, north, layer.source), shapes, z=z if layer.changes_heights else None)
    for pair, height, *values in zip(
        pairs, z if moved.height is None else moved.height, *in_gis_order(x, y, layer.target), strict=True
    ):
        new = [
            (word, value, _step(word, layer.target, place(pair.row)))
            for word, value in zip(pair.words, values, strict=True)
        ]
        if pair.height and np.isfinite(height):
            new.append((pair.height, height, _height_step(pair.height, new_unit, place(pair.row))))
        for word, value, step in new:
            text = b"%+0*d" % (len(word[3]), round(value / step))
            if len(text) > len(word[3]):
                millions = ",".join(f"{-(one // 100_000) * 100_000:.0f}" for one in values)
                raise DataError(
                    "{place}: {value:.3f} does not fit the word's {count} digits; export GSI-16, or shorten the "
                    "results with {advice}",
                    code="too-many-digits",
                    place=place(pair.row),
                    value=value,
                    count=len(word[3]) - 1,
                    advice=advice("target_offset", millions),
                )
            lines[pair.row] = lines[pair.row][: word.start(3)] + text + lines[pair.row][word.end(3) :]


def _rewrite(job: Job) -> None:
    if b"\0" in job.source.head:
        raise DataError(
            "the GSI file is in UTF-16; save it as plain ASCII, as instruments need it", code="unread-format"
        )
    layer, file, number = job.layer(None, "points", "a GSI file"), job.source.file(), 1
    layer.need_planes("a GSI file")
    pieces = iter(lambda: file.readline(job.limits.record), b"")
    while batch := list(islice(pieces, _BATCH)):
        if max(map(len, batch)) == job.limits.record:
            raise LimitError(
                "a line is longer than the limit of {record:,} bytes", code="limit-size", record=job.limits.record
            )
        lines = b"".join(batch).splitlines(keepends=True)
        _move_lines(lines, number, layer)
        if any(map(_DIRECTION.search, lines)):
            job.note(
                Note(
                    "the file also holds directions (words 21 and 25), which stay as they were measured",
                    code="angles-left",
                )
            )
        job.sink.file.writelines(lines)
        number += len(lines)
    if not layer.count["positions"]:
        raise DataError("the GSI file holds no coordinates (words 81 and 82, or 84 and 85)", code="no-positions")


class GsiFormat(Format):
    """Leica's GSI-8 and GSI-16."""

    name = "a Leica GSI file"
    suffix = ".gsi"
    media_type = "text/plain"

    def rewrite(self, job: Job) -> None:
        _rewrite(job)


FORMAT = GsiFormat()
