"""Read and write angles: degrees, minutes and seconds in their usual spellings, packed DD.MMSS, and NMEA's DDMM.mm."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Floats

DEGREES_PER_UNIT = {"gon": 0.9, "rad": 180 / np.pi}
"""The degrees in one of each other unit of angles."""

_HEMISPHERE_OF_LETTER = {"N": "N", "S": "S", "E": "E", "W": "W", "O": "O", "С": "N", "Ю": "S", "В": "E", "З": "W"}
_HEMISPHERE_LETTER = "[NSEWOСЮВЗ]"
_DEGREE_SYMBOL = "[°º˚⁰d度]"
_MINUTE_SYMBOL = "['′’´`m分]"
_SECOND_SYMBOL = "(?:[\"″”秒]|''|′′|’’|´´|(?<=[0-9])(?(by_m)s|(?!)))"
"""An `s` stands for seconds only where an `m` stood for the minutes. Otherwise it means south."""
_MINUTES_OR_SECONDS = r"[0-9]{1,2}(?:[.,][0-9]+)?"
_ANGLE = (
    # A letter, a sign, and the degrees.
    rf"(?P<before>(?i:{_HEMISPHERE_LETTER}))?\s*(?P<sign>[-+−])?\s*(?P<degrees>[0-9]{{1,3}}(?:[.,][0-9]+)?)"
    # Either minutes,
    rf"(?:(?:\s*{_DEGREE_SYMBOL}\s*|[:-]|\s+)(?P<minutes>{_MINUTES_OR_SECONDS})"
    # with seconds or without,
    rf"(?:(?:(?P<by_m>m)\s*|\s*{_MINUTE_SYMBOL}\s*|[:-]|\s+)(?P<seconds>{_MINUTES_OR_SECONDS})\s*{_SECOND_SYMBOL}?"
    rf"|\s*{_MINUTE_SYMBOL})?"
    # or only the symbol of degrees.
    rf"|\s*(?P<symbol>{_DEGREE_SYMBOL}))?"
    # A letter, which in Russian may go on as in с.ш. or в.д.
    rf"\s*(?P<after>(?i:{_HEMISPHERE_LETTER})(?:\.\s?[шд]\.?)?)?"
)
"""The pattern of one angle. It is compiled on first use, as that takes a hundredth of a short job."""
_LONGEST_ANGLE = 59
"""A cell with more characters is not tried as an angle."""
_NO_ANGLE = (np.nan, "")


@dataclass(frozen=True, eq=False)
class Angles:
    """A column's cells, read as degrees, minutes and seconds."""

    degrees: Floats
    """Negative to the south and west. NaN for a cell that is no angle, or only a plain number."""
    letters: np.ndarray
    """N, S, E, W or empty. O is kept, and counted east: it is Ost in German, but Oeste in Spanish."""


def read_angles(texts: Sequence[str]) -> Angles:
    """Read texts such as `50°15'30.12"N`, `N 50 15.502` or `-50:15:30`."""
    angles = [_read_angle(text) for text in texts]
    return Angles(np.array([degrees for degrees, _ in angles], float), np.array([letter for _, letter in angles], "U1"))


def _read_angle(text: str) -> tuple[float, str]:
    """Return the signed degrees of an angle, and its hemisphere's letter if it has one. Any other text gives NaN."""
    match = re.fullmatch(_ANGLE, text) if len(text) <= _LONGEST_ANGLE else None
    if not match:
        return _NO_ANGLE
    typed_letter = match["before"] or match["after"]
    if not (match["minutes"] or match["symbol"] or typed_letter):
        return _NO_ANGLE

    # The direction must not be given twice.
    letter = _HEMISPHERE_OF_LETTER.get(typed_letter[0].upper(), "") if typed_letter else ""
    has_minus = match["sign"] in ("-", "−")
    if (match["before"] and match["after"]) or (letter and has_minus):
        return _NO_ANGLE

    # Only the last part may have decimals. Rounding may leave 60 seconds standing.
    parts = [part.replace(",", ".") for part in match.group("degrees", "minutes", "seconds") if part]
    degrees, minutes, seconds = [*map(float, parts), 0.0, 0.0][:3]
    if "." in "".join(parts[:-1]) or minutes >= 60 or seconds > 60:
        return _NO_ANGLE

    magnitude = degrees + minutes / 60 + seconds / 3600
    if has_minus or letter in ("S", "W"):
        return -magnitude, letter
    return magnitude, letter


def write_dms(degrees: Floats, decimals: int, decimal_mark: str, letters: str) -> list[str]:
    """Return each angle as a text such as `50°15'30.1234"N`, and an empty text for NaN.

    `decimals` counts those of the seconds. `letters` has the letter for positive angles, and that for negative ones.
    """
    seconds_width = decimals + 3 if decimals else 2
    parts = [part.tolist() for part in _split_degrees(degrees, decimals)]
    texts = []
    for value, whole, minutes, seconds in zip(degrees.tolist(), *parts, strict=True):
        if value != value:  # Only NaN differs from itself.
            texts.append("")
            continue
        letter = letters[1] if value < 0 else letters[0]
        text = f"{whole:.0f}°{minutes:02.0f}'{seconds:0{seconds_width}.{decimals}f}\"{letter}"
        texts.append(text.replace(".", decimal_mark))
    return texts


def _split_degrees(degrees: Floats, decimals: int) -> tuple[Floats, Floats, Floats]:
    """Return the whole degrees, whole minutes and seconds of angles, without their signs.

    The seconds are rounded to `decimals` first, so that no 60 is written.
    """
    steps_per_second = 10.0 ** min(decimals, 9)
    total_steps = np.rint(np.abs(degrees) * 3600 * steps_per_second)
    total_minutes, steps = np.divmod(total_steps, 60 * steps_per_second)
    whole, minutes = np.divmod(total_minutes, 60)
    return whole, minutes, steps / steps_per_second


# Angles that look like plain numbers


def to_degrees(values: Floats, spelling: str) -> Floats:
    """Return degrees from numbers in `gon`, `rad`, `packed` or `nmea`. Numbers in any other spelling are unchanged."""
    if spelling in DEGREES_PER_UNIT:
        return values * DEGREES_PER_UNIT[spelling]
    if spelling == "packed":
        return from_packed(values)
    if spelling == "nmea":
        return from_nmea(values)
    return values


def from_packed(values: Floats) -> Floats:
    """Return degrees from numbers in the form DD.MMSS, or NaN where the minutes reach 60 or the seconds pass it."""
    with np.errstate(invalid="ignore"):
        whole, fraction = np.divmod(np.abs(values), 1)
        minutes, seconds = np.divmod((fraction * 1e4).round(8), 100)
    is_valid = (minutes < 60) & (seconds <= 60)
    return np.where(is_valid, np.copysign(whole + minutes / 60 + seconds / 3600, values), np.nan)


def to_packed(degrees: Floats, decimals: int) -> Floats:
    """Return degrees as numbers in the form DD.MMSS. Of the `decimals`, the first four are minutes and seconds."""
    whole, minutes, seconds = _split_degrees(degrees, decimals - 4)
    return np.copysign(whole + minutes / 100 + seconds / 1e4, degrees)


def from_nmea(values: Floats) -> Floats:
    """Return degrees from numbers in the form DDMM.mmmm. They are NaN where the minutes reach 60."""
    with np.errstate(invalid="ignore"):
        whole, minutes = np.divmod(np.abs(values), 100)
    return np.where(minutes < 60, np.copysign(whole + minutes / 60, values), np.nan)


def to_nmea(degrees: Floats, decimals: int) -> Floats:
    """Return degrees as numbers in the form DDMM.mmmm, with the minutes rounded to `decimals`."""
    whole, minutes = np.divmod(np.round(np.abs(degrees) * 60, decimals), 60)
    return np.copysign(100 * whole + minutes, degrees)


# Angles whose parts stand apart, so that splitting a line would tear them


class _Span(NamedTuple):
    """Where an angle starts and ends in a text, in characters."""

    start: int
    end: int


def has_angles_split_across_cells(line: str, separator: str) -> bool:
    """Return whether a line has two angles whose degrees, minutes and seconds are cells of their own."""
    for first, second in _find_angle_pairs(line, f" *{re.escape(separator)} *"):
        return line.count(separator, first.start, second.end) > 1
    return False


def mask_blanks_in_angles(data: bytes, encoding: str) -> bytes:
    """Return a text with an underscore for each blank inside its pairs of angles, so that each angle is one cell.

    Every byte keeps its offset. If the encoding does not allow that, the text is returned as it is.
    """
    text = data.decode(encoding, "surrogateescape")
    pieces = []
    copied_to = 0
    for pair in _find_angle_pairs(text, "[ \t]+"):
        for start, end in pair:
            pieces += [text[copied_to:start], re.sub("[ \t]", "_", text[start:end])]
            copied_to = end
    pieces.append(text[copied_to:])
    masked = "".join(pieces).encode(encoding, "surrogateescape")
    return masked if len(masked) == len(data) else data


def _find_angle_pairs(text: str, gap: str) -> Iterator[list[_Span]]:
    """Yield the spans of each two angles in a text whose parts are set off by the pattern `gap`.

    Without a degree's symbol both must have as many parts, or the id in `1 23.55 S 46.63 W` would pass for degrees.
    """
    pair_pattern = _compile_angle_pair(gap)
    number_pattern = re.compile("[0-9.]+" if "," in gap else "[0-9.,]+")
    position = 0
    while match := pair_pattern.search(text, position):
        spans = [_Span(*match.span(group)) for group, angle in enumerate(match.groups(), 1) if angle]
        first, second = (text[start:end] for start, end in spans)
        have_as_many_parts = len(number_pattern.findall(first)) == len(number_pattern.findall(second))
        if have_as_many_parts or re.match(rf"\D*[0-9.,]+{_DEGREE_SYMBOL}", first):
            yield spans
            position = match.end()
        else:
            position = match.start() + 1


def _compile_angle_pair(gap: str) -> re.Pattern[str]:
    """Return the pattern of two angles of one spelling, one after the other, whose parts are set off by `gap`.

    Each angle is a group. Whole seconds need a symbol or a letter to show where the angle ends:
    1 50 15 30 10 13 45 could start at its first number or its second.
    """
    fraction = r"\.[0-9]+" if "," in gap else "[.,][0-9]+"
    second_symbol = "(?:[\"″”]|'')"
    to_minutes = rf"[-+−]?[0-9]{{1,3}}{_DEGREE_SYMBOL}?{gap}[0-9]{{1,2}}"
    to_seconds = f"{to_minutes}{_MINUTE_SYMBOL}?{gap}[0-9]{{1,2}}"
    decimal_degrees = f"[0-9]{{1,3}}{fraction}{_DEGREE_SYMBOL}?"

    with_clear_end = [
        f"{to_seconds}(?:{fraction}{second_symbol}?|{second_symbol})",
        f"{to_minutes}(?:{fraction}{_MINUTE_SYMBOL}?|{_MINUTE_SYMBOL})",
    ]
    any_angle = "|".join([*with_clear_end, to_seconds, decimal_degrees])
    with_letter = [
        f"{_HEMISPHERE_LETTER}(?:{gap})?(?:{any_angle})",
        f"(?:{any_angle})(?:{gap})?{_HEMISPHERE_LETTER}",
    ]
    pairs = "|".join(f"({spelling}){gap}({spelling})" for spelling in with_letter + with_clear_end)
    return re.compile(rf"(?<![\w.])(?:{pairs})(?![\w.])")
