"""Find out how a point file is laid out: separator, title lines, header and columns.

Every separator is tried on the first rows, and the one that yields the most plausible points wins.
"""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import Any

import numpy as np

from passpunkt.errors import DataError, UsageError, named, quoted
from passpunkt.pointfiles import names
from passpunkt.pointfiles.columns import ASK, Places, Reading, Sample, Wanted, check_units, named_places
from passpunkt.pointfiles.numbers import Column, Style
from passpunkt.pointfiles.passive import comments, like_a_number, like_a_title
from passpunkt.pointfiles.records import GAPS, SPACES, Records, RecordStream
from passpunkt.pointfiles.separators import first_rows

_HEADER_WITHIN = 200


@dataclass(frozen=True)
class Hints:
    """What the user has said about a file."""

    east: str | None = None
    north: str | None = None
    encoding: str | None = None
    decimal_mark: str | None = None

    @classmethod
    def of(cls, given: dict[str, Any]) -> "Hints":
        """From the options as a door has them."""
        return cls(**{name: given[name] for name in cls.__dataclass_fields__ if name in given})

    @property
    def mark(self) -> str | None:
        return {"point": ".", "comma": ","}.get(self.decimal_mark or "")


@dataclass(frozen=True)
class Layout:
    separator: str
    header: list[str]
    """Empty if there is none."""
    header_line: int
    first_line: int
    """Everything before this line is title or header."""
    width: int
    readings: list[Reading]
    id_column: int | None
    notes: list[str] = field(default_factory=list)

    @property
    def aligned(self) -> bool:
        return self.separator in (SPACES, GAPS)

    @property
    def coordinates(self) -> list[tuple[int, Style]]:
        """The column and style of each coordinate: east, north, and so on for a second pair."""
        return [pair for reading in self.readings for pair in zip(reading.places, reading.styles, strict=True)]


class _Trial:
    """The file as it looks with one separator."""

    def __init__(self, records: Records, encoding: str, wanted: Sequence[Wanted], hints: Hints) -> None:
        self.records, self.encoding, self.wanted, self.hints = records, encoding, wanted, hints
        self.failure: DataError | None = None
        self.header_row = -1
        self.header: list[str] = []
        self.candidates: list[list[Places]] = []
        try:
            self._find_header()
        except DataError as error:
            self.failure = error
        rows = records[self.header_row + 1 :]
        rows = rows[rows.has_content(rows.start, rows.end)]
        self.column = cache(lambda place: Column(self.rows.column(place), encoding))
        self.rows = rows[~comments(rows, np.ones(len(rows), bool))]
        self.sample = Sample(self.column, self.header, records.separator, hints.mark, self._fallback_mark())
        self.named = bool(self.candidates) or self.failure is not None
        self.candidates = self.candidates or self._unnamed()
        self.options = [self.sample.options(*pair) for pair in zip(self.candidates, wanted, strict=False)]

    def _header_cells(self, row: int) -> list[str]:
        cells = self.records.cells(row, self.encoding)
        if self.records.separator == SPACES:
            # In `Rechtswert [m]  Hochwert [m]` the units are no columns.
            cells = [cell for cell in cells if not re.fullmatch(r"[(\[].*[)\]]", cell)]
        return cells[1:] if cells[:1] in (["#"], ["//"]) and len(self.records.separator) > 1 else cells

    def _find_header(self) -> None:
        given = [self.hints.east or "", self.hints.north or ""] if self.hints.east else []
        for row in range(min(len(self.records), _HEADER_WITHIN)):
            cells = self._header_cells(row)
            if given:
                places = [names.place_of(name, cells) for name in given]
                recognised = (
                    not all(map(names.is_column_number, given)) or sum(bool(names.meaning(cell)) for cell in cells) >= 2
                )
                found = [[(places[0], places[1])]] if min(places) >= 0 and recognised else []
            else:
                pairs = [named_places(cells, wanted) for wanted in self.wanted]
                found = [[pair[0]] if pair[1] else [pair[0], pair[0][::-1]] for pair in pairs if pair]
            if len(found) == len(self.wanted):
                self.header_row, self.header, self.candidates = row, cells, found
                # A comment that explains the columns may stand above the real header.
                if not comments(self.records[row : row + 1], np.zeros(1, bool))[0]:
                    return
            elif sum(bool(re.fullmatch(r"[-+]?[0-9][0-9.,' ]{4,}", cell)) for cell in cells) >= 2 and (
                self.header or row > 20
            ):
                return

    def _unnamed(self) -> list[list[Places]]:
        hints, width = self.hints, int(self.rows.width.max(initial=0))
        if hints.east and hints.north:
            by_number = (
                names.is_column_number(hints.east)
                and names.is_column_number(hints.north)
                and max(int(hints.east), int(hints.north)) <= width
            )
            return [[(int(hints.east) - 1, int(hints.north) - 1)]] if by_number else []
        if len(self.wanted) == 1:
            return [found] if (found := self.sample.unnamed_candidates(width)) else []
        # Pass points without known names stand in the documented order, though east and north may be exchanged.
        blocks = zip(((1, 2), (3, 4)), self.wanted, strict=True)
        return [[block, block[::-1]] if wanted.plausible else [block] for block, wanted in blocks] if width >= 5 else []

    def _fallback_mark(self) -> str:
        text = self.records.data[self.rows.start[0] : self.rows.end[-1]] if len(self.rows) else b""
        commas, points = (
            len(re.findall(rb"(?<![0-9.,])[0-9]+%s[0-9]+(?![0-9.,])" % mark, text[:20_000])) for mark in (b",", rb"\.")
        )
        if self.records.separator == "," or points > commas:
            return "."
        return "," if commas or self.records.separator == ";" else "."

    @property
    def score(self) -> tuple[int, bool, int, int, int]:
        fits = min((options[0][0].fits for options in self.options), default=0)
        places = self.options[0][0][0].places if self.options else ()
        numeric = min((int(self.column(place).numeric().sum()) for place in places), default=0)
        width = len(self.header) or max(Counter(self.rows.width.tolist()).most_common(1), default=(0, 0))[0]
        regular = int((self.rows.width == width).sum())
        if self.wanted[0].plausible is None and self.named:
            return len(self.records) + 1, True, numeric, regular, 0
        return fits, self.named, numeric, regular, -width if self.records.separator in (SPACES, GAPS) else 0

    def layout(self) -> Layout:
        if self.failure:
            raise self.failure
        if not self.options:
            raise self._no_columns()
        notes: list[str] = []
        readings = []
        for options, wanted in zip(self.options, self.wanted, strict=True):
            decided = (len(options) == 1 and (self.named or self.hints.east or wanted.side)) or not len(self.rows)
            chosen = options[0] if decided else self.sample.settle_places(options, wanted, notes)
            readings.append(self.sample.settle_style(chosen, wanted, notes))
        if len(self.wanted) > 1 and not self.named:
            notes.append("took columns 2 and 3 for the source and 4 and 5 for the target")
        places = [place for reading in readings for place in reading.places]
        if len(set(places)) < len(places):
            raise UsageError("east and north name the same column")
        header_line, first_line = self._first_lines(places)
        for reading, wanted in zip(readings, self.wanted, strict=True):
            check_units(self.header, reading.places, wanted.system)
            self._refuse_degrees(reading, wanted)
        data = self.rows[self.rows.line >= first_line]
        usual = Counter(data.width.tolist()).most_common(1)
        width = len(self.header) or (
            usual[0][0] if usual and self.records.separator == "," else int(data.width.max(initial=0))
        )
        others = [place for place in range(width) if place not in places]
        by_name = [place for place in others if place < len(self.header) and names.is_id(self.header[place])]
        id_column = next(iter(by_name or others[:1]), None)
        if not by_name and id_column is not None and id_column > min(places) and self.header:
            id_column = None
        return Layout(
            self.records.separator,
            self.header,
            header_line,
            first_line,
            max(width, max(places) + 1),
            readings,
            id_column,
            notes,
        )

    def _first_lines(self, places: list[int]) -> tuple[int, int]:
        """The header's line (0 if none) and the first that may hold a point."""
        if self.header_row >= 0:
            line = int(self.records.line[self.header_row])
            above = self.records[: self.header_row]
            points = np.all([Column(above.column(place), self.encoding).numeric() for place in places], axis=0)
            points &= ~comments(above, np.ones(len(above), bool))
            long = np.all([np.subtract(*above.span(place)) < -4 for place in places], axis=0)
            if len(above) and (points & long).any():
                raise DataError(f"line {above.line[points & long][0]}: a point stands above the header in line {line}")
            return line, line + 1
        # A first row with a typing error must be refused, not passed through as a title.
        for row in range(len(self.rows)):
            cells = self.rows.cells(row, self.encoding)
            if any(like_a_number(cells[place]) for place in places if place < len(cells)) and not like_a_title(
                cells, places
            ):
                break
        else:
            return 0, 1
        line = int(self.rows.line[row])
        before = self.rows.cells(row - 1, self.encoding) if row else []
        if len(before) == len(cells) > max(places) and all(before[place] for place in places):
            self.header = before
            return int(self.rows.line[row - 1]), line
        return 0, line

    def _refuse_degrees(self, reading: Reading, wanted: Wanted) -> None:
        """Round a false origin of zero, degrees are plausible as metres; only the header shows it."""
        said = names.meaning(self.header[reading.places[0]]) if reading.places[0] < len(self.header) else None
        if said and said.axis == "lon" and wanted.system and not wanted.system.geographic and reading.fits:
            values = np.array(
                [self.column(place).values(style) for place, style in zip(reading.places, reading.styles, strict=True)]
            )
            if not (np.abs(values) > 360).any():
                raise DataError(
                    f"the column {quoted(self.header[reading.places[0]])} holds degrees, "
                    f"but {wanted.system} is projected"
                )

    def _no_columns(self) -> DataError:
        first = named(self.rows.cells(0, self.encoding)) if len(self.rows) else "empty"
        if self.hints.east:
            return DataError(
                f"there are no columns {quoted(self.hints.east)} and {quoted(self.hints.north)}; "
                f"the first row is {first}"
            )
        if len(self.wanted) > 1:
            return DataError(
                "pass points need the columns id, source_east, source_north, target_east and target_north; "
                f"the first row is {first}"
            )
        return DataError(f"found no two columns of coordinates; the first row is {first}. If they are there, {ASK}")


def find_layout(stream: RecordStream, wanted: Sequence[Wanted], hints: Hints) -> Layout:
    if (hints.east is None) != (hints.north is None) or "" in (hints.east, hints.north):
        raise UsageError("give both east and north, or neither")
    trials = [_Trial(records, stream.text.inner, wanted, hints) for records in first_rows(stream)]
    return max(trials, key=lambda trial: trial.score).layout()
