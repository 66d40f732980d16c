"""Find the hints on units and signs that a list holds. Those on systems are in `system_hints.py`."""

from collections.abc import Iterator, Sequence
from itertools import chain, product

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hemispheres import LATITUDE, LONGITUDE, LetterColumn, negative_letter_in_name
from passpunkt.formats.lists.hints import Hint
from passpunkt.formats.lists.sample import Sample
from passpunkt.text import names
from passpunkt.text.titles import Subject, negative_directions_in_title, units_in_title
from passpunkt.text.vocabulary import COORDINATE_UNIT_HEADING, UNIT_HEADING

_MAX_LETTER_COLUMNS = 3
"""Columns of compass points that are tried for one axis. Each pair of them costs a trial."""
_SHORT_NAME = 4
"""Letters up to which a name, such as `Ref1` or `H2`, says nothing of what its column is about."""


def find_hints(sample: Sample, expected_area: ExpectedArea, notes: list[Note]) -> list[Hint]:
    """Return the hints, those about the coordinates first. A column of mixed units adds a note to `notes`."""
    if sample.options.literal:
        return []
    hints = [*unit_hints(sample, expected_area, notes), *_name_hints(sample)]
    if expected_area.is_geographic:
        hints += [*_sign_hints_in_titles(sample), *_letter_hints(sample)]
    return sorted(hints, key=lambda hint: hint.subject.value)


def unit_hints(sample: Sample, expected_area: ExpectedArea, notes: list[Note]) -> list[Hint]:
    """Return the hints on units in titles and in columns. A column of mixed units adds a note to `notes`."""
    return [*_unit_hints_in_titles(sample), *_unit_column_hints(sample, expected_area, notes)]


def _unit_hints_in_titles(sample: Sample) -> Iterator[Hint]:
    for title in sample.titles:
        for unit, subject in units_in_title(title):
            yield Hint(quoted(title.strip()), subject, unit=unit)


def _sign_hints_in_titles(sample: Sample) -> Iterator[Hint]:
    """Yield one hint for all titles together, since one line may speak of longitudes and the next of latitudes."""
    titles = [title for title in sample.titles if negative_directions_in_title(title)]
    if titles:
        directions = frozenset().union(*map(negative_directions_in_title, titles))
        yield Hint(quoted(titles[0].strip()), Subject.COORDINATES, negative_directions=directions)


def _unit_column_hints(sample: Sample, expected_area: ExpectedArea, notes: list[Note]) -> Iterator[Hint]:
    """Yield a hint for each column that holds one unit throughout. Mixed units are mostly those of readings."""
    for index in range(sample.width):
        name = "".join(names.plain_words(sample.name(index)))
        if not UNIT_HEADING.fullmatch(name):
            continue
        cells = set(sample.first_rows.texts(index))
        units = sorted({unit for cell in cells if names.is_unit(cell) and (unit := names.unit_in(cell))})
        subject = _subject_of_unit_column(sample, name)
        if len(units) == 1:
            yield Hint(sample.label(index), subject, unit=units[0])
        elif units and subject != Subject.SOMETHING_ELSE and not expected_area.unit:
            several = Note(
                "{label} names several units: {units}",
                code="several-units",
                label=sample.label(index),
                units=quoted_list(units),
            )
            if subject == Subject.COORDINATES:
                raise DataError(
                    "{several}; put each into a list of its own, or give {advice} to read the numbers as they stand",
                    code="several-units",
                    several=several,
                    advice=advice("literal"),
                )
            notes.append(Note("{hint}; the numbers were read as they stand", code="hint-not-taken", hint=several))


def _subject_of_unit_column(sample: Sample, plain_name: str) -> Subject:
    """Return what a column of units is about. A plain `unit` belongs to the measured values, if there are any."""
    if COORDINATE_UNIT_HEADING.fullmatch(plain_name):
        return Subject.COORDINATES
    for index in range(1, sample.width):
        name = sample.name(index)
        is_position = names.parse_axis_name_loosely(name) or names.is_height(name) or names.is_id(name)
        if not is_position and sample.column(index).is_numeric().any():
            return Subject.SOMETHING_ELSE
    return Subject.UNKNOWN


def _name_hints(sample: Sample) -> Iterator[Hint]:
    """Yield one hint for all columns with a name such as `west`.

    It has an effect only if such a column turns out to be a coordinate, and so its subject is the coordinates.
    """
    indices = [
        index
        for index, name in enumerate(sample.header)
        if negative_letter_in_name(name, LONGITUDE) or negative_letter_in_name(name, LATITUDE)
    ]
    if indices:
        yield Hint(sample.labels(indices), Subject.COORDINATES, negative_names=True)


def _letter_hints(sample: Sample) -> Iterator[Hint]:
    """Yield a hint for each pair of columns of compass points, and then one for each such column alone."""
    east_west = [column for column in sample.letter_columns if column.axis == LONGITUDE][:_MAX_LETTER_COLUMNS]
    north_south = [column for column in sample.letter_columns if column.axis == LATITUDE][:_MAX_LETTER_COLUMNS]
    singles = [(column,) for column in east_west + north_south]
    for columns in chain(product(east_west, north_south), singles):
        indices = frozenset(column.index for column in columns)
        yield Hint(sample.labels(sorted(indices)), _subject_of_letters(columns), letter_columns=indices)


def _subject_of_letters(columns: Sequence[LetterColumn]) -> Subject:
    """Return what one or two columns of compass points are about.

    Such columns are mostly directions of travel, aspects or sides of a street. They pass for hemispheres under the name
    `NS` or `EW`, and as a pair of columns whose names say nothing else.
    """
    if len(columns) == 1:
        could_be_hemispheres = columns[0].plain_name in ("ns", "ew", "we")
    else:
        could_be_hemispheres = all(len(column.plain_name) <= _SHORT_NAME for column in columns)
    return Subject.COORDINATES if could_be_hemispheres else Subject.SOMETHING_ELSE
