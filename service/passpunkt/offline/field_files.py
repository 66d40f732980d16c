"""Observations as an instrument records them: raw Leica GSI, and readings in two faces."""

import math
import re
from collections import defaultdict

from passpunkt.core.errors import DataError, error_context
from passpunkt.core.notes import Note, counted, quoted, quoted_list
from passpunkt.survey.network import model
from passpunkt.survey.network.model import NetworkBuilder

_WORD = re.compile(r"([0-9]{2})[0-9.]{3}(.)([+-])(\S{16}|\S{8})")
_METRES = {"0": 1e-3, ".": 1e-3, "6": 1e-4, "8": 1e-5, "1": 0.3048e-3, "7": 0.3048e-4}
_RADIANS = {"2": math.pi / 200e5, "3": math.pi / 180e5, "5": math.pi / 3200e4}
_STATION_CODES = ("2", "20", "21")
_KINDS = {"21": model.DIRECTION, "22": model.ZENITH, "31": model.SLOPE, "32": model.DISTANCE}
_READ = {"11", "41", "42", "43", "87", "88", *_KINDS}
_MGON, _MM, _PPM = 0.5, 1.0, 1.5
"""The sigmas that are taken, since the file has none: those of an ordinary total station."""
_SAME_SIGHT = 0.02
"""Radians."""


def is_gsi(data: bytes) -> bool:
    return bool(re.match(rb"(?:\xef\xbb\xbf)?\s*\*?[0-9]{2}[0-9.]{4}[+-]", data))


def _value(word: re.Match[str]) -> float:
    angular, unit = word[1] in ("21", "22"), word[2]
    if not word[4].isdecimal() or unit not in ({*_RADIANS, "4"} if angular else _METRES):
        raise DataError("{word} is no number in a unit that fits it", code="bad-network", word=quoted(word[0]))
    number, sign = int(word[4]), -1 if word[3] == "-" else 1
    if unit == "4":
        return sign * math.radians(number // 100_000 + number // 1000 % 100 / 60 + number % 1000 / 36_000)
    return sign * number * (_RADIANS if angular else _METRES)[unit]


def _name(word: re.Match[str]) -> str:
    return word[4].lstrip("0") or "0"


def _observe(
    builder: NetworkBuilder, words: dict[str, re.Match[str]], station: str, group: int, lifts: tuple[float, float]
) -> None:
    # A dash or a zero stands where no distance was measured. A horizontal one only repeats the slope.
    values = {code: _value(word) for code, word in words.items() if code in _KINDS and "-" not in word[4]}
    values = {code: value for code, value in values.items() if value or code == "21"}
    for name in (station, _name(words["11"])):
        if name not in builder.index:
            builder.point(name, role=model.NEW, height_role=model.NEW)
    for code in (code for code in values if code != "32" or not {"31", "22"} <= values.keys()):
        own = group if code == "21" else -1
        row = builder.observe(
            _KINDS[code], station, _name(words["11"]), values[code], None, own, words[code][2] == "2", lifts
        )
        builder.weigh_one(row, _MGON * math.pi / 200e3 if code < "3" else _MM / 1e3 + _PPM * 1e-6 * values[code])


def add_gsi(builder: NetworkBuilder, data: bytes) -> list[Note]:
    """A station opens with a code block, or with a point that has a station's coordinates. Returns notes."""
    station, group, instrument, target, unread = None, -1, 0.0, 0.0, set[str]()
    for number, line in enumerate(data.decode("latin-1").removeprefix("ï»¿").splitlines(), 1):
        with error_context(f"line {number}"):
            found = [_WORD.fullmatch(text) for text in line.lstrip("*").strip("\x1a").split()]
            if not all(found):
                raise DataError("this is no line of GSI words", code="malformed")
            words = {word[1]: word for word in found if word}
            unread |= words.keys() - _READ
            if "41" in words and "42" in words and _name(words["41"]) in _STATION_CODES:
                station, group = _name(words["42"]), group + 1
                instrument = _value(words["43"]) if "43" in words else 0.0
            elif "41" in words:
                unread.add(f"41, code {_name(words['41'])}")
            elif "11" in words and ("84" in words or ("88" in words and not words.keys() & _KINDS.keys())):
                station, group = _name(words["11"]), group + 1
            instrument = _value(words["88"]) if "88" in words else instrument
            target = _value(words["87"]) if "87" in words else target
            if "11" in words and words.keys() & _KINDS.keys() and "84" not in words:
                if station is None:
                    raise DataError(
                        "a reading stands before the first station (word 41 with code 21, or word 84)",
                        code="bad-network",
                    )
                _observe(builder, words, station, group, (instrument, target))
    taken = Note(
        "GSI has no sigmas: took {mgon:g} mgon for an angle, and {mm:g} mm + {ppm:g} ppm for a distance",
        code="sigmas-assumed",
        mgon=_MGON,
        mm=_MM,
        ppm=_PPM,
    )
    return [
        taken,
        *(
            [Note("these words were not read: {unused}", code="unused-input", unused=quoted_list(sorted(unread)))]
            if unread
            else []
        ),
    ]


def _opposite(one: float, other: float) -> bool:
    return abs((one - other) % math.tau - math.pi) < _SAME_SIGHT


def reduce_faces(builder: NetworkBuilder) -> list[Note]:
    """Bring the second face to the first. The zenith angle tells the face, or else a sight's other reading."""
    rows, sights = builder.rows, defaultdict[tuple[int, int, int], list[int]](list)
    for number, row in enumerate(rows):
        sights[row[:3]].append(number)
    second, already = set[int](), set[int]()
    for (kind, *ends), own in list(sights.items()):
        zeniths = sights.get((model.ZENITH, ends[0], ends[1]), [])
        faces = {number: rows[zenith][5] > math.pi for number, zenith in zip(own, zeniths, strict=False)}
        firsts: dict[int, int] = {}
        for number in own if kind == model.DIRECTION else ():
            first = firsts.setdefault(rows[number][4], number)
            turned = _opposite(rows[number][5], rows[first][5])
            if len(zeniths) != len(own):
                second |= {number} if turned else set()
                continue
            second |= {number} if faces[number] else set()
            # Some programs reduce the directions and leave the zenith angles.
            already |= {rows[number][4]} if faces[number] != faces[first] and not turned else set()
    for number in (second := {number for number in second if rows[number][4] not in already}):
        row = rows[number]
        rows[number] = (*row[:5], (row[5] + math.pi) % math.tau, *row[6:])
    for number, row in enumerate(rows):
        if row[0] == model.ZENITH and row[5] > math.pi:
            rows[number] = (*row[:5], math.tau - row[5], *row[6:])
    note = Note(
        "{count} of the second face were reduced to the first",
        code="two-faces",
        count=counted(len(second), "direction"),
    )
    return [note] if second else []
