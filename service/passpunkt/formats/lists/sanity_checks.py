"""Checks of the chosen columns against readings that would give plausible but wrong points."""

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice
from passpunkt.crs import area_of
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.candidates import ColumnCandidate
from passpunkt.formats.lists.declared_units import angles_taken, check_angle_unit, check_length_unit, unknown_unit_notes
from passpunkt.formats.lists.hemispheres import letter_of, o_means_east
from passpunkt.formats.lists.hints import Hint, as_warning
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import shape_of
from passpunkt.text import names
from passpunkt.text.angles import from_packed, has_angles_split_across_cells
from passpunkt.text.numbers import NumberStyle
from passpunkt.text.records import ALIGNED

_MINUTES_TO_SUSPECT_PACKING = 6
"""Among so many different minutes, decimal degrees would hardly all pass for DD.MMSS."""
_MINUTES_TO_WARN_OF_PACKING = 12
"""Among so many, fewer than one list of decimal degrees in a thousand passes for DD.MMSS."""
_ROWS_FOR_SPLIT_ANGLES = 20
_WORDS_FOR_MINUTES = frozenset({"min", "minutes", "minuten", "m"})
_JOIN_ANGLES = Note("put each angle into one cell, such as 50°15'30.12\"N", code="split-angles")


def check_candidate(sample: Sample, candidate: ColumnCandidate, expected_area: ExpectedArea) -> list[Note]:
    """Refuse a chosen pair if its units or its spelling would give wrong points, and return notes on how it is read."""
    hint = candidate.hint
    notes = []
    for axis, index, style in zip(expected_area.axes, candidate.indices, candidate.styles, strict=True):
        label = sample.label(index)
        declared_unit = sample.declared_unit(index)
        notes += unknown_unit_notes(label, sample.declaration(index))
        if expected_area.is_geographic:
            notes += check_angle_unit(label, declared_unit, style, sample.options, expected_area)
        else:
            hinted_unit = hint.unit if hint else None
            notes += check_length_unit(label, declared_unit or hinted_unit, expected_area)
        notes += _notes_on_sign(sample, index, axis, style, hint)
    if hint and hint.unit == "packed":
        notes.append(angles_taken("DD.MMSS"))
    if expected_area.is_geographic:
        _refuse_ambiguous_letter_o(sample, candidate, expected_area)
        _refuse_whole_degrees_before_minutes(sample, candidate)
        notes += _notes_on_possible_packing(sample, candidate)
    else:
        _refuse_degrees_as_lengths(sample, candidate, expected_area)
    return notes


def _notes_on_sign(sample: Sample, index: int, axis: str, style: NumberStyle, hint: Hint | None) -> list[Note]:
    """Return a note if a coordinate becomes negative by another column, by a title or by its name."""
    origin: str
    if style.hemisphere_column is not None and set(style.negative_letters) & set(
        map(letter_of, sample.column(style.hemisphere_column).texts)
    ):
        origin = sample.label(style.hemisphere_column)
    elif style.factor >= 0:
        return []
    elif hint and hint.negative_directions:
        origin = hint.origin
    else:
        by_name = Note(
            "took {label} to count backwards, west or south, as its name says",
            code="hemisphere-taken",
            label=sample.label(index),
        )
        return [by_name]
    return [Note("took the sign of {axis} from {label}", code="hemisphere-taken", axis=axis, label=origin)]


def _refuse_degrees_as_lengths(sample: Sample, candidate: ColumnCandidate, expected_area: ExpectedArea) -> None:
    """Refuse degrees where the system is projected.

    Round a false origin of zero, degrees are plausible as metres. Only the header or their spelling shows them.
    """
    if expected_area.system is None:
        return
    east_index = candidate.indices[0]
    meaning = names.parse_axis_name(sample.declaration(east_index))
    is_named_longitude = meaning is not None and meaning.axis == "lon"
    has_small_numbers = candidate.accepted_count and not (np.abs(candidate.read_points(sample)) > 360).any()
    if (is_named_longitude and has_small_numbers) or all(map(sample.has_angles, candidate.indices)):
        raise DataError(
            "{label} holds degrees, but {system} is projected",
            code="wrong-unit",
            label=sample.label(east_index),
            system=expected_area.system,
        )


def _refuse_ambiguous_letter_o(sample: Sample, candidate: ColumnCandidate, expected_area: ExpectedArea) -> None:
    """Refuse longitudes with the letter O, unless their name or the system's area shows that it means east."""
    index = candidate.indices[0]
    has_letter_o = candidate.styles[0].angle_spelling == "dms" and "O" in sample.column(index).angles.letters
    if not has_letter_o or expected_area.system is None:
        return
    area_of_use = area_of(expected_area.system).bounds
    lies_east_of_greenwich = 0 <= area_of_use.west <= area_of_use.east
    if not (o_means_east(sample.name(index)) or lies_east_of_greenwich):
        raise DataError(
            "{label} has the letter O, which is Ost (east) or Oeste (west): write E or W",
            code="ambiguous-hemisphere",
            label=sample.label(index),
        )


def refuse_angles_in_several_cells(sample: Sample) -> None:
    """Refuse degrees, minutes and seconds in columns of their own, which would be read as whole degrees."""
    rows = sample.rows[:_ROWS_FOR_SPLIT_ANGLES]
    if rows.separator in ALIGNED:
        return
    lines = [line.decode(rows.encoding, "replace") for line in rows.from_column(0).tolist()]
    if 2 * sum(has_angles_split_across_cells(line, rows.separator) for line in lines) > len(lines):
        raise DataError(
            "the degrees, minutes, seconds or hemispheres stand in separate columns: {join}",
            code="split-angles",
            join=_JOIN_ANGLES,
        )


def _refuse_whole_degrees_before_minutes(sample: Sample, candidate: ColumnCandidate) -> None:
    # The other coordinate is taken for minutes only if two more columns follow, which may be the true second angle.
    has_two_more_columns = sample.width > max(candidate.indices) + 2
    for index in candidate.indices:
        if index + 1 in candidate.indices and not has_two_more_columns:
            continue
        shape = shape_of(sample, index, allow_angles=True)
        if shape.number_count and not shape.decimals and _may_hold_minutes(sample, index + 1):
            raise DataError(
                "{label} holds whole degrees, and minutes seem to follow: {join}",
                code="split-angles",
                label=sample.label(index),
                join=_JOIN_ANGLES,
            )


def _may_hold_minutes(sample: Sample, index: int) -> bool:
    name = sample.name(index)
    if name and _WORDS_FOR_MINUTES.isdisjoint(names.plain_words(name)):
        return False
    values = sample.column(index).read(".").values
    return bool(((values >= 0) & (values < 60)).all())


def _notes_on_possible_packing(sample: Sample, candidate: ColumnCandidate) -> list[Note]:
    """Return a note if angles that are read as decimal degrees would all pass for DD.MMSS too."""
    if sample.options.angles or candidate.styles[0].angle_spelling != "decimal":
        return []
    values = np.concatenate(candidate.read_points(sample))
    different_minutes = len(np.unique(np.floor(values * 100)))
    if different_minutes < _MINUTES_TO_SUSPECT_PACKING or np.isnan(from_packed(values)).any():
        return []
    if any(shape_of(sample, index, allow_angles=False).decimals < 4 for index in candidate.indices):
        return []
    note = Note(
        "took the degrees as decimal, though all would pass for DD.MMSS; for that give {advice}",
        code="perhaps-packed",
        advice=advice("angles", "packed"),
    )
    return [as_warning(note) if different_minutes >= _MINUTES_TO_WARN_OF_PACKING else note]
