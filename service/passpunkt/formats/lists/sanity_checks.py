"""What is checked once the columns are settled: units, spellings of degrees, and what is left alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import area_of
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.declared_units import angles_taken, check_angle_unit, check_length_unit, unknown_unit_notes
from passpunkt.formats.lists.hemispheres import letter_of, o_means_east
from passpunkt.formats.lists.sample import ColumnCandidate, Sample
from passpunkt.formats.lists.shape import FINE_DEGREES, Shape, shape_of
from passpunkt.text import names
from passpunkt.text.angles import in_several_cells, unpack
from passpunkt.text.records import ALIGNED

_TELLING_MINUTES = 6
"""Among so many different minutes, decimal degrees would hardly all pass for DD.MMSS."""

_JOIN = Note("put each angle into one cell, such as 50°15'30.12\"N", code="split-angles")


def check_reading(sample: Sample, reading: ColumnCandidate, where: ExpectedArea) -> list[Note]:
    """Refuse what would give plausible wrong points, and return notes."""
    notes = []
    for axis, place, style in zip(where.axes, reading.places, reading.styles, strict=True):
        label, unit = sample.label(place), sample.declared_unit(place)
        notes += unknown_unit_notes(label, sample.declaration(place))
        if where.geographic:
            notes += check_angle_unit(label, unit, style, sample.options, where)
        else:
            notes += check_length_unit(label, unit or (reading.hint.unit if reading.hint else None), where)
        if style.letters is not None and set(style.minus) & set(map(letter_of, sample.column(style.letters).texts)):
            notes.append(
                Note(
                    "took the sign of {axis} from {label}",
                    code="hemisphere-taken",
                    axis=axis,
                    label=sample.label(style.letters),
                )
            )
        elif style.factor < 0 and reading.hint and reading.hint.negative_directions:
            notes.append(
                Note(
                    "took the sign of {axis} from {label}",
                    code="hemisphere-taken",
                    axis=axis,
                    label=reading.hint.origin,
                )
            )
        elif style.factor < 0:
            notes.append(
                Note(
                    "took {label} to count backwards, west or south, as its name says",
                    code="hemisphere-taken",
                    label=sample.label(place),
                )
            )
    if reading.hint and reading.hint.unit == "packed":
        notes.append(angles_taken("DD.MMSS"))
    if where.geographic:
        _check_letters(sample, reading, where)
        _check_whole_degrees(sample, reading)
        return notes + _perhaps_packed(sample, reading)
    _check_not_degrees(sample, reading, where)
    return notes


def _check_not_degrees(sample: Sample, reading: ColumnCandidate, where: ExpectedArea) -> None:
    """Round a false origin of zero, degrees are plausible as metres; only the header or their spelling shows it."""
    if where.system is None:
        return
    place = reading.places[0]
    said = names.meaning(sample.declaration(place))
    small = reading.holding and not (np.abs(sample.points(reading)) > 360).any()
    if (said and said.axis == "lon" and small) or all(map(sample.has_angles, reading.places)):
        raise DataError(
            "{label} holds degrees, but {system} is projected",
            code="wrong-unit",
            label=sample.label(place),
            system=where.system,
        )


def _check_letters(sample: Sample, reading: ColumnCandidate, where: ExpectedArea) -> None:
    place = reading.places[0]
    if reading.styles[0].angles == "dms" and "O" in sample.column(place).angles.letters and where.system:
        use = area_of(where.system).of_use
        if not o_means_east(sample.name(place)) and not 0 <= use.west <= use.east:
            raise DataError(
                "{label} has the letter O, which is Ost (east) or Oeste (west): write E or W",
                code="ambiguous-hemisphere",
                label=sample.label(place),
            )


def check_separate_parts(sample: Sample) -> None:
    """Degrees, minutes and seconds in columns of their own would be read as whole degrees."""
    rows = sample.rows[:20]
    lines = [line.decode(rows.encoding, "replace") for line in rows.rest(0).tolist()]
    if rows.separator not in ALIGNED and 2 * sum(in_several_cells(line, rows.separator) for line in lines) > len(lines):
        raise DataError(
            "the degrees, minutes, seconds or hemispheres stand in separate columns: {join}",
            code="split-angles",
            join=_JOIN,
        )


def _check_whole_degrees(sample: Sample, reading: ColumnCandidate) -> None:
    for place in reading.places:
        after = sample.column(place + 1).read(".").values
        minutes = place + 1 not in reading.places or sample.width > max(reading.places) + 2
        shape = shape_of(sample, place, True)
        name = sample.name(place + 1)
        unnamed = not name or bool({"min", "minutes", "minuten", "m"} & set(names.words(name)))
        if shape.rows and not shape.decimals and minutes and unnamed and ((after >= 0) & (after < 60)).all():
            raise DataError(
                "{label} holds whole degrees, and minutes seem to follow: {join}",
                code="split-angles",
                label=sample.label(place),
                join=_JOIN,
            )


def _perhaps_packed(sample: Sample, reading: ColumnCandidate) -> list[Note]:
    if sample.options.angles or reading.styles[0].angles != "decimal":
        return []
    values = np.concatenate(sample.points(reading))
    if len(np.unique(np.floor(values * 100))) < _TELLING_MINUTES or np.isnan(unpack(values)).any():
        return []
    if all(shape_of(sample, place, False).decimals >= 4 for place in reading.places):
        return [
            Note(
                "took the degrees as decimal, though all would pass for DD.MMSS; for that give {advice}",
                code="perhaps-packed",
                advice=advice("angles", "packed"),
            )
        ]
    return []


def left_alone(sample: Sample, taken: Sequence[int], where: ExpectedArea) -> list[Note]:
    """A note on the further columns that look like coordinates."""
    others = [place for place in range(sample.width) if place not in taken]
    shapes = [shape for place in others if 2 * (shape := shape_of(sample, place, True)).rows >= 1]
    found = {place for place in sample.geometry_columns if place in others}
    for one, other in pairwise(shapes):
        if other.place == one.place + 1 and _like_coordinates(sample, one, other, where):
            found |= {one.place, other.place}
    for shape in shapes:
        said = names.loose_meaning(sample.name(shape.place))
        if said and len(said.axis) > 1 and (shape.long or said.axis in ("lon", "lat")):
            found.add(shape.place)
    if not found:
        return []
    listed = ", ".join(map(sample.label, sorted(found)[:12]))
    left = Note("left alone, though they look like coordinates: {listed}", code="columns-left", listed=listed)
    return [
        Note(
            "{found}. To move those in the source system too, repeat --east and --north (east= and north=) for "
            "every pair",
            code="columns-left",
            found=left,
        )
    ]


def _like_coordinates(sample: Sample, one: Shape, other: Shape, where: ExpectedArea) -> bool:
    said = [names.loose_meaning(sample.name(shape.place)) for shape in (one, other)]
    if any(names.is_id(sample.name(shape.place)) or shape.counts_up for shape in (one, other)):
        return False
    if min(one.decimals, other.decimals) >= FINE_DEGREES or (one.long and other.long and (one.decimals or all(said))):
        return True
    places = one.place, other.place
    sizeable = max(one.digits, other.digits) > 3 or where.geographic
    return (
        sizeable
        and where.known
        and any(2 * sample.readings(order, where)[0].at_home > one.rows for order in (places, places[::-1]))
    )
