"""Degrees, minutes and seconds in their usual spellings, and the packed form DD.MMSS."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

import numpy as np

from passpunkt.core.arrays import Floats

DEGREES = {"gon": 0.9, "rad": 180 / np.pi}
"""In one of each unit."""
_HEMISPHERES = {"N": "N", "S": "S", "E": "E", "W": "W", "O": "O", "С": "N", "Ю": "S", "В": "E", "З": "W"}
_LETTER = "[NSEWOСЮВЗ]"
_DEGREE, _MINUTE, _SECOND = "[°º˚⁰d度]", "['′’´`m分]", "(?:[\"″”秒]|''|′′|’’|´´|(?<=[0-9])(?(by_m)s|(?!)))"
_PART = r"[0-9]{1,2}(?:[.,][0-9]+)?"
# It is compiled on first use, as that takes a hundredth of a short job.
_ANGLE = (
    rf"(?P<before>(?i:{_LETTER}))?\s*(?P<sign>[-+−])?\s*(?P<degrees>[0-9]{{1,3}}(?:[.,][0-9]+)?)"
    rf"(?:(?:\s*{_DEGREE}\s*|[:-]|\s+)(?P<minutes>{_PART})"
    rf"(?:(?:(?P<by_m>m)\s*|\s*{_MINUTE}\s*|[:-]|\s+)(?P<seconds>{_PART})\s*{_SECOND}?|\s*{_MINUTE})?"
    rf"|\s*(?P<symbol>{_DEGREE}))?\s*(?P<after>(?i:{_LETTER})(?:\.\s?[шд]\.?)?)?"
)


@dataclass(frozen=True, eq=False)
class Angles:
    degrees: Floats
    """NaN for a cell that is no angle, or only a plain number."""
    letters: np.ndarray
    """N, S, E, W or empty. O is kept, and counted east: it is Ost in German, but Oeste in Spanish."""


def _read(text: str) -> tuple[float, str]:
    match = re.fullmatch(_ANGLE, text) if len(text) < 60 else None
    if not match or not (match["minutes"] or match["symbol"] or match["before"] or match["after"]):
        return np.nan, ""
    letter = _HEMISPHERES.get((match["before"] or match["after"] or " ")[0].upper(), "")
    typed = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    parts = [*map(float, typed), 0.0, 0.0]
    # Only the last part has decimals. Rounding may leave 60 seconds standing.
    sound = "." not in "".join(typed[:-1]) and parts[1] < 60 and parts[2] <= 60
    said_twice = (match["before"] and match["after"]) or (letter and match["sign"] in ("-", "−"))
    if not sound or said_twice:
        return np.nan, ""
    size = parts[0] + parts[1] / 60 + parts[2] / 3600
    return -size if letter in ("S", "W") or match["sign"] in ("-", "−") else size, letter


def read_angles(texts: Sequence[str]) -> Angles:
    read = [_read(text) for text in texts]
    return Angles(np.array([degrees for degrees, _ in read], float), np.array([letter for _, letter in read], "U1"))


def unpack(values: Floats) -> Floats:
    """Degrees from DD.MMSS; NaN where the minutes or seconds pass 60."""
    with np.errstate(invalid="ignore"):
        whole, fraction = np.divmod(np.abs(values), 1)
        minutes, seconds = np.divmod((fraction * 1e4).round(8), 100)
    return np.where(
        (minutes < 60) & (seconds <= 60), np.copysign(whole + minutes / 60 + seconds / 3600, values), np.nan
    )


def _sexagesimal(degrees: Floats, decimals: int) -> tuple[Floats, Floats, Floats]:
    """Rounded first, so that no 60 is written."""
    scale = 10.0 ** min(decimals, 9)
    minutes, units = np.divmod(np.rint(np.abs(degrees) * 3600 * scale), 60 * scale)
    return *np.divmod(minutes, 60), units / scale


def pack(degrees: Floats, decimals: int) -> Floats:
    """DD.MMSS, of whose `decimals` the first four are the minutes and whole seconds."""
    whole, minutes, seconds = _sexagesimal(degrees, decimals - 4)
    return np.copysign(whole + minutes / 100 + seconds / 1e4, degrees)


def write_dms(degrees: Floats, decimals: int, mark: str, letters: str) -> list[str]:
    """As 50°15'30.1234"N; empty for NaN. `letters` are those for plus and minus."""
    width = decimals + 3 if decimals else 2
    rows = zip(degrees.tolist(), *(part.tolist() for part in _sexagesimal(degrees, decimals)), strict=True)
    return [
        f"{whole:.0f}°{minutes:02.0f}'{seconds:0{width}.{decimals}f}\"{letters[value < 0]}".replace(".", mark)
        if value == value
        else ""
        for value, whole, minutes, seconds in rows
    ]


def _two_angles(gap: str) -> re.Pattern[str]:
    """Two angles of one spelling, one after the other, whose parts stand apart. Whole seconds need a symbol or a
    letter to show where the angle ends: 1 50 15 30 10 13 45 could start at its first number or its second."""
    degrees, part = rf"[-+−]?[0-9]{{1,3}}{_DEGREE}?", "[0-9]{1,2}"
    fraction, seconds = r"\.[0-9]+" if "," in gap else "[.,][0-9]+", "(?:[\"″”]|'')"
    full, short = f"{degrees}{gap}{part}{_MINUTE}?{gap}{part}", f"{degrees}{gap}{part}"
    closed = [f"{full}(?:{fraction}{seconds}?|{seconds})", f"{short}(?:{fraction}{_MINUTE}?|{_MINUTE})"]
    open_ = [*closed, full, f"[0-9]{{1,3}}{fraction}{_DEGREE}?"]
    lettered = (f"{_LETTER}(?:{gap})?(?:{'|'.join(open_)})", f"(?:{'|'.join(open_)})(?:{gap})?{_LETTER}")
    pairs = "|".join(f"({form}){gap}({form})" for form in (*lettered, *closed))
    return re.compile(rf"(?<![\w.])(?:{pairs})(?![\w.])")


def _find_pairs(text: str, gap: str) -> Iterator[list[tuple[int, int]]]:
    """Yield the spans of each two angles in a text whose parts are set off by `gap`.

    Without a degree's symbol both must have as many parts, or the id in `1 23.55 S 46.63 W` would pass for degrees.
    """
    pattern, position = _two_angles(gap), 0
    number = re.compile("[0-9.]+" if "," in gap else "[0-9.,]+")
    while match := pattern.search(text, position):
        spans = [match.span(group) for group, angle in enumerate(match.groups(), 1) if angle]
        first, second = (text[start:end] for start, end in spans)
        same_parts = len(number.findall(first)) == len(number.findall(second))
        if same_parts or re.match(rf"\D*[0-9.,]+{_DEGREE}", first):
            yield spans
            position = match.end()
        else:
            position = match.start() + 1


def in_several_cells(line: str, separator: str) -> bool:
    """Whether a line has two angles whose parts are cells of their own."""
    spans = next(_find_pairs(line, f" *{re.escape(separator)} *"), None)
    return bool(spans and line.count(separator, spans[0][0], spans[1][1]) > 1)


def glue_angles(data: bytes, encoding: str) -> bytes:
    """The text with the blanks inside its angles hidden, and every byte in its place."""
    text, pieces, done = data.decode(encoding, "surrogateescape"), [], 0
    for start, end in chain.from_iterable(_find_pairs(text, "[ \t]+")):
        pieces += [text[done:start], re.sub("[ \t]", "_", text[start:end])]
        done = end
    hidden = "".join([*pieces, text[done:]]).encode(encoding, "surrogateescape")
    return hidden if len(hidden) == len(data) else data


def from_nmea(values: Floats) -> Floats:
    """Degrees from DDMM.mmmm; NaN where the minutes reach 60."""
    with np.errstate(invalid="ignore"):
        whole, minutes = np.divmod(np.abs(values), 100)
    return np.where(minutes < 60, np.copysign(whole + minutes / 60, values), np.nan)


def to_nmea(degrees: Floats, decimals: int) -> Floats:
    whole, minutes = np.divmod(np.round(np.abs(degrees) * 60, decimals), 60)
    return np.copysign(100 * whole + minutes, degrees)


def in_degrees(values: Floats, spelling: str) -> Floats:
    """From plain numbers in any spelling."""
    if spelling in DEGREES:
        return values * DEGREES[spelling]
    return unpack(values) if spelling == "packed" else from_nmea(values) if spelling == "nmea" else values
