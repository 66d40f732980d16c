"""A list's epochs: the column that gives each row its own, and the check of the caller's epoch against the list."""

import re
from dataclasses import dataclass
from datetime import date

import numpy as np

from passpunkt.core.arrays import Floats, Mask
from passpunkt.core.epochs import GPS_START_YEAR, WEEKS_IN_YEAR, year_of_date
from passpunkt.core.errors import DataError, PasspunktError, UsageError
from passpunkt.core.notes import Note, advice, quoted
from passpunkt.formats.lists.hints import EPOCH_TOLERANCE
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import NumberColumn
from passpunkt.formats.lists.reader import Fault, Rows
from passpunkt.formats.lists.reference_hints import epoch_hints_in_titles
from passpunkt.text import names

_WEEK_WORD = re.compile(r"(?:gps|gnss)?(?:weeks?|wk|woche|semaine|semana|settimana|неделя)|wn|gpsw")
_FIRST_FULL_WEEK = 1024
"""Receivers count GPS weeks modulo 1024, so a lower number does not tell its year."""
_LEAST_DIGITS_OF_DATE = 10_000_000
"""From here on a number may be a date such as 20190702."""
_NO_EPOCH = Note(
    "the epoch is neither a decimal year nor a date whose order is certain, such as 2019.5 or 2019-07-02",
    code="not-a-number",
)


@dataclass(frozen=True)
class EpochColumn:
    """A column of decimal years, dates or GPS weeks."""

    numbers: NumberColumn
    holds_weeks: bool

    @classmethod
    def at(cls, layout: Layout, index: int) -> "EpochColumn":
        """Return the column with this index. Only its name can say that it holds weeks."""
        holds_weeks = any(map(_WEEK_WORD.fullmatch, names.plain_words(layout.sample.name(index))))
        return cls(NumberColumn.at(layout, index, "epoch", is_checked=False), holds_weeks)

    @property
    def index(self) -> int:
        return self.numbers.index

    def read(self, rows: Rows, faults: list[Fault]) -> Floats:
        """Return each row's decimal year, or NaN if it has none. Rows that are invalid for that go into `faults`."""
        values = self.numbers.read(rows, faults)
        is_filled = rows.records.has_content(rows.records.column(self.index))
        if self.holds_weeks:
            cause = Note("the GPS week is no full count of weeks since 1980", code="not-a-number")
            faults.append(Fault(is_filled & ~(values >= _FIRST_FULL_WEEK), cause))
            # A whole number stands for the middle of its week.
            return GPS_START_YEAR + np.where(values % 1 == 0, values + 0.5, values) / WEEKS_IN_YEAR
        may_be_date = is_filled & ~(values < _LEAST_DIGITS_OF_DATE)
        if may_be_date.any():
            values[may_be_date] = _years_of_dates(rows.records[may_be_date].texts(self.index))
            faults.append(Fault(may_be_date & np.isnan(values), _NO_EPOCH))
        is_like_week = self._is_like_a_week(rows, values) & ~may_be_date
        if is_like_week.any():
            cause = Note(
                "the epoch is a whole year in the future, and may be a GPS week: call its column 'GPS week', or write "
                "the year with a decimal",
                code="no-epoch",
            )
            faults.append(Fault(is_like_week, cause))
        return values

    def _is_like_a_week(self, rows: Rows, years: Floats) -> Mask:
        """Return which years lie beyond the next one and have no decimals. GPS weeks reached 2030 in 2018."""
        has_no_decimals = rows.column(self.index).read(self.numbers.style.decimal_mark).decimals == 0
        return (years > date.today().year + 1) & has_no_decimals


def _years_of_dates(texts: list[str]) -> list[float]:
    """Return the decimal year of each date, or NaN."""
    years = {text: year_of_date(text) or np.nan for text in set(texts)}
    return [years[text] for text in texts]


def refuse_other_epoch_in_titles(layout: Layout, epoch: float | None) -> None:
    """Refuse a list whose titles name epochs, none of which is the caller's. `epoch` is None if none was given."""
    hints = epoch_hints_in_titles(layout.sample)
    stated = [(hint.origin, hint.epoch) for hint in hints if hint.epoch]
    if not stated or (epoch is not None and any(named.includes(epoch) for _, named in stated)):
        return
    origin, named = stated[0]
    raise _other_epoch_error(origin, epoch, advice("epoch", f"{round(named.year, 3):.10g}"))


def refuse_other_epoch_in_rows(column: EpochColumn, rows: Rows, epoch: float | None) -> None:
    """Refuse rows whose epochs, in a column that the caller did not name, are not the caller's."""
    years = column.read(rows, [])
    is_other = np.isfinite(years)
    if epoch is not None:
        is_whole_year = ~rows.records.column(column.index).contains_any(b".,-/:") & (years % 1 == 0)
        is_other &= (epoch < years - EPOCH_TOLERANCE) | (epoch > years + is_whole_year + EPOCH_TOLERANCE)
    if not is_other.any():
        return
    record = rows.records[is_other][:1]
    origin = Note(
        "{text} in line {line}, {label}",
        code="place",
        text=quoted(record.texts(column.index)[0]),
        line=record.line[0],
        label=rows.layout.sample.label(column.index),
    )
    raise _other_epoch_error(origin, epoch, advice("epoch_column", str(column.index + 1)))


def _other_epoch_error(origin: str, epoch: float | None, how_to_follow: str) -> PasspunktError:
    if epoch is None:
        return UsageError(
            "the route depends on time, and {origin} names an epoch; if that is the points' own, give {advice}",
            code="no-epoch",
            origin=origin,
            advice=how_to_follow,
        )
    return DataError(
        "{origin} names another epoch than {epoch:.10g}. If the list is right, give {advice}; if it is not, "
        "{other_advice}",
        code="other-epoch-declared",
        origin=origin,
        epoch=epoch,
        advice=how_to_follow,
        other_advice=advice("override_source"),
    )
