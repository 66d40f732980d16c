"""Turn directions with the grid: angles, a spline's end vectors, and the matrices of prototypes and textures.

Each turns as the grid does at its feature's first position. A `factor` is the grid's scale and rotation there as a
complex number, whose argument counts anticlockwise.
"""

import cmath
import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, Verbatim, quoted
from passpunkt.formats.gml import vocabulary
from passpunkt.formats.gml.chunk import Chunk, Direction, Feature
from passpunkt.formats.gml.notation import Notation
from passpunkt.formats.gml.positions import read_element_numbers
from passpunkt.text.cells import Replacement

_VECTORS_AND_MATRICES = (*vocabulary.SPLINE_VECTORS, "orientation", "transformationMatrix")
_MATRIX_SIZE = 4
"""The rows and columns of the matrix that places a prototype."""
_RADIAN_DECIMALS = 8
_DEGREE_DECIMALS = 6
"""The decimals of an angle in degrees or gon."""


@dataclass
class TurnedDirections:
    """The new numbers of a chunk's directions, and the directions that could not be turned."""

    replacements: list[Replacement] = field(default_factory=list)
    unknown_angles: list[str] = field(default_factory=list)
    """The names of the angles whose sense is not known."""
    without_position: list[Feature] = field(default_factory=list)
    """The feature of each direction that has no position at which to turn it."""


def turn_directions(chunk: Chunk) -> TurnedDirections:
    """Turn a chunk's directions. Its geometries must have been transformed."""
    result = TurnedDirections()
    batches: dict[Notation, list[Direction]] = defaultdict(list)
    for direction in chunk.directions:
        if _has_unknown_convention(direction):
            result.unknown_angles.append(direction.name)
        elif direction.feature.notation is None:
            result.without_position.append(direction.feature)
        else:
            batches[direction.feature.notation].append(direction)
    for notation, directions in batches.items():
        result.replacements += _turn_batch(chunk, directions, notation)
    return result


def _has_unknown_convention(direction: Direction) -> bool:
    """Return whether an angle has a name from a German schema, but neither a known schema nor a unit."""
    has_unit = bool(direction.unit) or direction.schema in vocabulary.DEFAULT_ANGLE_UNITS
    return direction.name.endswith("winkel") and not has_unit


def _turn_batch(chunk: Chunk, directions: list[Direction], notation: Notation) -> list[Replacement]:
    """Return the new numbers of directions whose features share a notation."""
    starts, ends = np.array([(direction.start, direction.end) for direction in directions]).T
    numbers = read_element_numbers(chunk, starts, ends, lambda index: directions[index].feature)
    factors = notation.layer.scale_and_rotation(
        np.array([direction.feature.first_position for direction in directions])
    )
    notation.layer.require_same_handedness(_name_in_message(directions[0]))

    replacements: list[Replacement] = []
    bounds = np.r_[0, np.cumsum(numbers.counts)]
    for direction, factor, first, end in zip(directions, factors.tolist(), bounds, bounds[1:], strict=False):
        new_texts = _turn(direction, numbers.values[first:end].tolist(), factor, notation)
        for index, text in new_texts.items():
            replacements.append((numbers.cells.start[first + index], numbers.cells.end[first + index], text))
    return replacements


def _turn(direction: Direction, values: list[float], factor: complex, notation: Notation) -> dict[int, bytes]:
    """Return the new texts of those of a direction's numbers that change, by their indices."""
    is_angle = direction.name not in _VECTORS_AND_MATRICES
    if is_angle and not values:
        return {}
    if is_angle and len(values) == 1:
        return {0: _turn_angle(direction, values[0], cmath.phase(factor))}

    index_pairs = _find_plane_vectors(direction, values)
    if index_pairs:
        notation.layer.require_plane_systems(_name_in_message(direction))
    new_texts: dict[int, bytes] = {}
    for first, second in index_pairs:
        x_index, y_index = (second, first) if notation.reads_y_first else (first, second)
        vector = complex(values[x_index], values[y_index]) * factor
        x_index, y_index = (second, first) if notation.writes_y_first else (first, second)
        new_texts[x_index] = b"%.12g" % vector.real
        new_texts[y_index] = b"%.12g" % vector.imag
    return new_texts


def _find_plane_vectors(direction: Direction, values: list[float]) -> list[tuple[int, int]]:
    """Return the pairs of indices at which a vector or a matrix holds vectors in the plane. Refuse a wrong size.

    A matrix is written row by row, and its vectors are the columns of its first two rows.
    """
    if direction.name in vocabulary.SPLINE_VECTORS and len(values) in (2, 3):
        return [(0, 1)] if any(values[:2]) else []
    if direction.name == "orientation" and len(values) == 4:
        return [(0, 2), (1, 3)]
    if direction.name == "transformationMatrix" and len(values) == _MATRIX_SIZE**2:
        return [(column, _MATRIX_SIZE + column) for column in range(_MATRIX_SIZE)]
    raise DataError(
        "{feature}: its {kind} has {count} numbers",
        code="malformed",
        feature=direction.feature.place,
        kind=direction.name,
        count=len(values),
    )


def _turn_angle(direction: Direction, angle: float, rotation: float) -> bytes:
    """Return the text of an angle in its own unit, after an anticlockwise rotation by so many radians."""
    full_circle = _find_full_circle(direction)
    if direction.name in vocabulary.CLOCKWISE_ANGLES:
        rotation = -rotation
    new_angle = angle + rotation * full_circle / math.tau
    if 0 <= angle < full_circle:
        new_angle %= full_circle

    decimals = _RADIAN_DECIMALS if full_circle == math.tau else _DEGREE_DECIMALS
    # Rounding must not make a whole circle of a zero.
    if min(abs(new_angle), abs(new_angle - full_circle)) < 3 * 10**-decimals:
        new_angle = 0.0
    return b"%.*f" % (decimals, new_angle)


def _find_full_circle(direction: Direction) -> float:
    """Return the full circle in an angle's unit, which is the one that it states, or else that of its schema."""
    unit = vocabulary.unit_name(direction.unit) or vocabulary.DEFAULT_ANGLE_UNITS.get(direction.schema, "")
    if unit not in vocabulary.FULL_CIRCLE:
        raise DataError(
            "{feature}: the unit {unit} of its {kind} is not known",
            code="wrong-unit",
            feature=direction.feature.place,
            unit=quoted(direction.unit),
            kind=direction.name,
        )
    return vocabulary.FULL_CIRCLE[unit]


def _name_in_message(direction: Direction) -> Note:
    return Note(
        "the {element} of {feature}", code="place", element=Verbatim(direction.name), feature=direction.feature.place
    )
