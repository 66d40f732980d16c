"""Find the hints on units and signs that a list holds. Those on systems are in `system_hints.py`."""

from collections.abc import Iterator, Sequence

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, quoted, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.hemispheres import LATITUDE, LONGITUDE, LetterColumn, negative_letter_in_name
from passpunkt.formats.lists.hints import Hint
from passpunkt.formats.lists.sample import Sample
from passpunkt.text import names
from passpunkt.text.titles import Subject, negative_directions_in_title, units_in_title
from passpunkt.text.vocabulary import COORDINATE_UNIT_HEADING, UNIT_HEADING

_MOST_LETTER_COLUMNS = 3
"""Of one axis. Each pair of them costs a trial."""
_SHORT_NAME = 4
"""Letters up to which a name, such as `Ref1` or `H2`, says nothing of what its column is about."""


def find_hints(sample: Sample, where: ExpectedArea, notes: list[Note]) -> list[Hint]:
    """Return the hints, those about the coordinates first. A column of mixed units adds a warning to `notes`."""
    if sample.options.literal:
        return []
    hints = [*_title_hints(sample), *_unit_column_hints(sample, where, notes), *_name_hints(sample)]
    if where.geographic:
        hints += [*_sign_hints_in_titles(sample), *_letter_hints(sample)]
    return sorted(hints, key=lambda hint: hint.subject.value)


def _title_hints(sample: Sample) -> Iterator[Hint]:
    for title in sample.titles:
        for unit, subject in units_in_title(title):
            yield Hint(quoted(title.strip()), subject, unit=unit)


def _sign_hints_in_titles(sample: Sample) -> Iterator[Hint]:
    """Yield one hint for all titles together, since one line may speak of longitudes and the next of latitudes."""
    titles = [title for title in sample.titles if negative_directions_in_title(title)]
    if titles:
        directions = frozenset().union(*map(negative_directions_in_title, titles))
        yield Hint(quoted(titles[0].strip()), Subject.COORDINATES, negative_directions=directions)


def _unit_column_hints(sample: Sample, where: ExpectedArea, notes: list[Note]) -> Iterator[Hint]:
    """Yield a hint for each column that holds one unit throughout. Mixed units are mostly those of readings."""
    for place in range(sample.width):
        name = "".join(names.words(sample.name(place)))
        if not UNIT_HEADING.fullmatch(name):
            continue
        cells = set(sample.first_rows.texts(place))
        units = sorted({unit for cell in cells if names.is_unit(cell) and (unit := names.unit_in(cell))})
        subject = _subject_of_unit_column(sample, name)
        if len(units) == 1:
            yield Hint(sample.label(place), subject, unit=units[0])
        elif units and subject != Subject.SOMETHING_ELSE and not where.unit:
            several = Note(
                "{label} names several units: {units}",
                code="several-units",
                label=sample.label(place),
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
    """A column that is just called `unit` belongs to the list's measured values, if there are any."""
    if COORDINATE_UNIT_HEADING.fullmatch(plain_name):
        return Subject.COORDINATES
    for place in range(1, sample.width):
        name = sample.name(place)
        is_position = names.loose_meaning(name) or names.is_height(name) or names.is_id(name)
        if not is_position and sample.column(place).numeric().any():
            return Subject.SOMETHING_ELSE
    return Subject.UNKNOWN


def _name_hints(sample: Sample) -> Iterator[Hint]:
    """A name such as `west` counts only if its column turns out to be a coordinate, and then it is about that."""
    places = [
        place
        for place, name in enumerate(sample.header)
        if negative_letter_in_name(name, LONGITUDE) or negative_letter_in_name(name, LATITUDE)
    ]
    if places:
        yield Hint(", ".join(map(sample.label, places)), Subject.COORDINATES, negative_names=True)


def _letter_hints(sample: Sample) -> Iterator[Hint]:
    """Each column of compass points may give hemispheres, alone or together with one for the other axis."""
    east_west, north_south = (
        [column for column in sample.letter_columns if column.axis == axis][:_MOST_LETTER_COLUMNS]
        for axis in (LONGITUDE, LATITUDE)
    )
    pairs = [[one, other] for one in east_west for other in north_south]
    for columns in [*pairs, *([column] for column in east_west + north_south)]:
        places = frozenset(column.place for column in columns)
        yield Hint(", ".join(map(sample.label, sorted(places))), _subject_of_letters(columns), letter_columns=places)


def _subject_of_letters(columns: Sequence[LetterColumn]) -> Subject:
    """Compass points are mostly directions of travel, aspects or sides of a street.

    They pass for hemispheres under the name `NS` or `EW`, and as a pair of columns whose names say nothing else.
    """
    if len(columns) == 1:
        could_be_hemispheres = columns[0].plain_name in ("ns", "ew", "we")
    else:
        could_be_hemispheres = all(len(column.plain_name) <= _SHORT_NAME for column in columns)
    return Subject.COORDINATES if could_be_hemispheres else Subject.SOMETHING_ELSE
