"""Read the observations that a total station has recorded in Leica's GSI-8 or GSI-16.

A line is a row of words. Each word has an index of two digits that says what it holds, a unit, a sign, and 8 or 16
characters of data. A station opens with a code block, or with a point that has a station's coordinates.
"""

import math
import re
from dataclasses import dataclass, field
from typing import NamedTuple

from passpunkt.core.errors import DataError, error_context
from passpunkt.core.notes import Note, quoted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.builder import NetworkBuilder

_WORD = re.compile(r"(?P<index>[0-9]{2})[0-9.]{3}(?P<unit>.)(?P<sign>[+-])(?P<data>\S{16}|\S{8})")

# The word indexes.
_POINT_ID = "11"
_DIRECTION = "21"
_ZENITH_ANGLE = "22"
_SLOPE_DISTANCE = "31"
_HORIZONTAL_DISTANCE = "32"
_CODE = "41"
_CODE_STATION_ID = "42"
_CODE_INSTRUMENT_HEIGHT = "43"
_STATION_EAST = "84"
_TARGET_HEIGHT = "87"
_INSTRUMENT_HEIGHT = "88"

_KIND_OF_INDEX = {
    _DIRECTION: model.DIRECTION,
    _ZENITH_ANGLE: model.ZENITH_ANGLE,
    _SLOPE_DISTANCE: model.SLOPE_DISTANCE,
    _HORIZONTAL_DISTANCE: model.DISTANCE,
}
_ANGLE_INDEXES = (_DIRECTION, _ZENITH_ANGLE)
_CODE_BLOCK_INDEXES = (_CODE, _CODE_STATION_ID, _CODE_INSTRUMENT_HEIGHT)
_READ_INDEXES = {_POINT_ID, _TARGET_HEIGHT, _INSTRUMENT_HEIGHT, *_CODE_BLOCK_INDEXES, *_KIND_OF_INDEX}
_STATION_CODES = ("2", "20", "21")
"""The codes with which a code block opens a station."""

_GON = "2"
_SEXAGESIMAL = "4"
_RADIANS_PER_DIGIT = {_GON: math.pi / 200e5, "3": math.pi / 180e5, "5": math.pi / 3200e4}
"""By the unit's character: gon, decimal degrees, and mil."""
_METRES_PER_DIGIT = {"0": 1e-3, ".": 1e-3, "6": 1e-4, "8": 1e-5, "1": 0.3048e-3, "7": 0.3048e-4}
"""By the unit's character. The last two are feet."""

# The file has no sigmas, so those of an ordinary total station are taken.
_ANGLE_SIGMA_MGON = 0.5
_DISTANCE_SIGMA_MM = 1.0
_DISTANCE_SIGMA_PPM = 1.5


class _Word(NamedTuple):
    """One word of a line."""

    text: str
    word_index: str
    unit: str
    sign: str
    data: str

    def as_name(self) -> str:
        """Return the data as an id or a code, without the zeros that pad it."""
        return self.data.lstrip("0") or "0"

    def as_number(self) -> float:
        """Return the data in radians or metres."""
        is_angle = self.word_index in _ANGLE_INDEXES
        unit_sizes = _RADIANS_PER_DIGIT if is_angle else _METRES_PER_DIGIT
        is_sexagesimal = is_angle and self.unit == _SEXAGESIMAL
        if not self.data.isdecimal() or not (is_sexagesimal or self.unit in unit_sizes):
            raise DataError("{word} is no number in a unit that fits it", code="bad-network", word=quoted(self.text))
        digits = int(self.data)
        sign = -1 if self.sign == "-" else 1
        if not is_sexagesimal:
            return sign * digits * unit_sizes[self.unit]
        degrees, rest = divmod(digits, 100_000)
        minutes, tenths_of_seconds = divmod(rest, 1000)
        return sign * math.radians(degrees + minutes / 60 + tenths_of_seconds / 36_000)


_Line = dict[str, _Word]
"""The words of a line, by their index."""


@dataclass
class _Reader:
    """Adds line after line to a network, and keeps what holds until a later line changes it."""

    builder: NetworkBuilder
    station: str | None = None
    direction_set: int = model.NO_SET
    instrument_height: float = 0.0
    target_height: float = 0.0
    unread_words: set[str] = field(default_factory=set)

    def read_line(self, line: _Line) -> None:
        self.unread_words |= line.keys() - _READ_INDEXES
        has_readings = not line.keys().isdisjoint(_KIND_OF_INDEX)
        describes_station = _STATION_EAST in line or (_INSTRUMENT_HEIGHT in line and not has_readings)
        if _CODE in line:
            self._read_code_block(line)
        elif _POINT_ID in line and describes_station:
            self._open_station(line[_POINT_ID].as_name())

        if _INSTRUMENT_HEIGHT in line:
            self.instrument_height = line[_INSTRUMENT_HEIGHT].as_number()
        if _TARGET_HEIGHT in line:
            self.target_height = line[_TARGET_HEIGHT].as_number()
        if _POINT_ID in line and has_readings and not describes_station:
            self._add_sight(line)

    def _read_code_block(self, line: _Line) -> None:
        """Open the station that a code block names. Any other code block is noted as unread."""
        code = line[_CODE].as_name()
        if code not in _STATION_CODES or _CODE_STATION_ID not in line:
            self.unread_words.add(f"{_CODE}, code {code}")
            return
        self._open_station(line[_CODE_STATION_ID].as_name())
        height = line.get(_CODE_INSTRUMENT_HEIGHT)
        self.instrument_height = height.as_number() if height else 0.0

    def _open_station(self, name: str) -> None:
        self.station = name
        self.direction_set += 1

    def _add_sight(self, line: _Line) -> None:
        """Add the readings of a line as observations from the present station."""
        if self.station is None:
            raise DataError(
                "a reading stands before the first station (word 41 with code 21, or word 84)", code="bad-network"
            )
        readings = _read_measured_values(line)
        target = line[_POINT_ID].as_name()
        self.builder.add_new_point_if_unlisted(self.station)
        self.builder.add_new_point_if_unlisted(target)
        for index, value in readings.items():
            row = self.builder.add_observation(
                _KIND_OF_INDEX[index],
                self.station,
                target,
                value,
                direction_set=self.direction_set if index == _DIRECTION else model.NO_SET,
                is_in_gon=line[index].unit == _GON,
                setup_heights=(self.instrument_height, self.target_height),
            )
            self.builder.set_sigma(row, _assumed_sigma(index, value))


def is_gsi(data: bytes) -> bool:
    """Return whether a file starts with a GSI word."""
    return bool(re.match(rb"(?:\xef\xbb\xbf)?\s*\*?[0-9]{2}[0-9.]{4}[+-]", data))


def add_gsi_observations(builder: NetworkBuilder, data: bytes) -> list[Note]:
    """Add the observations of a GSI file to a network, and return notes on what was assumed or not read."""
    reader = _Reader(builder)
    lines = data.removeprefix(b"\xef\xbb\xbf").decode("latin-1").splitlines()
    for line_number, line in enumerate(lines, 1):
        with error_context(Note("line {line}", code="place", line=line_number)):
            reader.read_line(_split_into_words(line))
    notes = [
        Note(
            "GSI has no sigmas: took {mgon:g} mgon for an angle, and {mm:g} mm + {ppm:g} ppm for a distance",
            code="sigmas-assumed",
            mgon=_ANGLE_SIGMA_MGON,
            mm=_DISTANCE_SIGMA_MM,
            ppm=_DISTANCE_SIGMA_PPM,
        )
    ]
    if reader.unread_words:
        unread = quoted_list(sorted(reader.unread_words))
        notes.append(Note("these words were not read: {unused}", code="unused-input", unused=unread))
    return notes


def _split_into_words(line: str) -> _Line:
    """Return the words of a line. One of GSI-16 starts with a star, and a file may end in DOS's end mark."""
    words = {}
    for text in line.lstrip("*").strip("\x1a").split():
        match = _WORD.fullmatch(text)
        if not match:
            raise DataError("this is no line of GSI words", code="malformed")
        words[match["index"]] = _Word(text, *match.groups())
    return words


def _read_measured_values(line: _Line) -> dict[str, float]:
    """Return what a line has measured, by word index and in radians or metres."""
    values = {}
    for index, word in line.items():
        # A dash or a zero stands where nothing was measured. Only a direction can really be zero.
        if index in _KIND_OF_INDEX and "-" not in word.data:
            value = word.as_number()
            if value or index == _DIRECTION:
                values[index] = value
    if _SLOPE_DISTANCE in values and _ZENITH_ANGLE in values:
        # A horizontal distance only repeats those two.
        values.pop(_HORIZONTAL_DISTANCE, None)
    return values


def _assumed_sigma(index: str, value: float) -> float:
    """Return the standard deviation that is taken for a reading, in radians or metres."""
    if index in _ANGLE_INDEXES:
        return _ANGLE_SIGMA_MGON * math.pi / 200e3
    return _DISTANCE_SIGMA_MM / 1e3 + _DISTANCE_SIGMA_PPM * 1e-6 * value
