"""Epochs of measurement: the years that count as one, and the decimal year of a date."""

import re
from datetime import date, timedelta

EARLIEST_EPOCH = 1900
LATEST_EPOCH = 2100

GPS_START_YEAR = 1980 + 5 / 366
"""GPS weeks count from 6 January 1980."""
WEEKS_IN_YEAR = 365.25 / 7

_TIME = r"(?:[T ]+[0-9]{1,2}:[0-9]{2}.*)?"
_DATES = (
    r"(?P<year>[0-9]{4})([-/.])(?P<month>[0-9]{1,2})\2(?P<day>[0-9]{1,2})" + _TIME,
    r"(?P<day>[0-9]{1,2})\. ?(?P<month>[0-9]{1,2})\. ?(?P<year>[0-9]{4})" + _TIME,
    r"(?P<year>[0-9]{4})(?P<month>[0-9]{2})(?P<day>[0-9]{2})(?:T[0-9]{4,6}Z?)?",
)
"""The ways to write a date whose order of day and month is certain."""
_DAY_OR_MONTH_FIRST = r"([0-9]{1,2})([-/])([0-9]{1,2})\2([0-9]{4})" + _TIME
_DAY_OF_YEAR = r"([0-9]{4})[-:]([0-9]{3})(?::[0-9]{5})?"
"""As in ISO 8601 and SINEX."""


def year_of_date(text: str) -> float | None:
    """Return the decimal year at noon of a date such as 2019-07-02, 2.7.2019 or 2019:183; None for any other text.

    02/07/2019 gives None, because it is in July in Europe and in February in the United States.
    """
    try:
        day = _parse_date(text.strip())
    except (ValueError, OverflowError):
        return None
    if day is None or not EARLIEST_EPOCH <= day.year <= LATEST_EPOCH:
        return None
    new_year = date(day.year, 1, 1)
    days_in_year = (date(day.year + 1, 1, 1) - new_year).days
    return day.year + ((day - new_year).days + 0.5) / days_in_year


def _parse_date(text: str) -> date | None:
    for pattern in _DATES:
        if match := re.fullmatch(pattern, text):
            return date(int(match["year"]), int(match["month"]), int(match["day"]))
    if match := re.fullmatch(_DAY_OF_YEAR, text):
        day = date(int(match[1]), 1, 1) + timedelta(int(match[2]) - 1)
        return day if day.year == int(match[1]) else None
    if match := re.fullmatch(_DAY_OR_MONTH_FIRST, text):
        lesser, greater = sorted([int(match[1]), int(match[3])])
        if greater > 12 or lesser == greater:
            return date(int(match[4]), lesser, greater)
    return None
