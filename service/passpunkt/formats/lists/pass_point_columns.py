"""Find the two pairs in a file of pass points whose header does not say which is the source."""

from collections.abc import Sequence

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.candidates import best_of_each_order
from passpunkt.formats.lists.header import NamedPair, ask_for_columns, find_named_pairs
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import STRONG_DOUBT, ColumnShape, ShapePair, doubt_unlike_decimals, numeric_shapes
from passpunkt.text import names


def pairs_in_documented_order(sample: Sample, allow_angles: bool) -> list[ShapePair]:
    """Return the two pairs, or none if the numbers do not stand as the manual says.

    The documented order is an id, the source's pair and the target's pair, each perhaps with a height.
    """
    shapes = numeric_shapes(sample, allow_angles)
    if _starts_with_an_id(shapes):
        shapes = shapes[1:]
    if len(shapes) < 4:
        return []
    second_start = 3 if _has_height_after_first_pair(shapes) else 2
    pairs = [ShapePair(shapes[start], shapes[start + 1], tuple(shapes)) for start in (0, second_start)]
    return pairs if all(doubt_unlike_decimals(pair) < STRONG_DOUBT for pair in pairs) else []


def _starts_with_an_id(shapes: list[ColumnShape]) -> bool:
    if len(shapes) <= 4 or shapes[0].index != 0:
        return False
    is_two_triples = len(shapes) == 6 and shapes[0].decimals > 0
    return not is_two_triples


def _has_height_after_first_pair(shapes: list[ColumnShape]) -> bool:
    if len(shapes) <= 4 or shapes[2].is_long:
        return False
    is_two_triples = len(shapes) == 6 and shapes[0].is_long and not shapes[5].is_long
    return shapes[4].is_long or is_two_triples


def assign_sides(sample: Sample, pairs: list[ShapePair], expected_areas: Sequence[ExpectedArea]) -> list[NamedPair]:
    """Return the source's pair and the target's.

    The first pair is the source's, unless only the other way round fits both systems. Where both ways fit and the
    names mention systems, the file is refused.
    """
    how_to_name = ask_for_columns(expected_areas)
    exchanged = pairs[::-1]
    knows_both_areas = all(area.is_known for area in expected_areas)
    if knows_both_areas and not _fit(sample, pairs, expected_areas) and _fit(sample, exchanged, expected_areas):
        return _with_names(sample, exchanged, expected_areas, how_to_name)
    named_pairs = _with_names(sample, pairs, expected_areas, how_to_name)
    mentions_systems = any(not word.isdigit() for pair in named_pairs for word in pair.systems)
    if mentions_systems and _fit(sample, exchanged, expected_areas):
        raise DataError(
            "nothing tells which of the columns {columns} are the source's and which the target's; {ask}",
            code="ambiguous-columns",
            columns=quoted_list(sample.name(index) for pair in pairs for index in pair.indices),
            ask=how_to_name,
        )
    return named_pairs


def _fit(sample: Sample, pairs: list[ShapePair], expected_areas: Sequence[ExpectedArea]) -> bool:
    """Return whether each pair has points that its area accepts, in one order or the other."""
    return all(
        any(candidate.accepted_count for candidate in best_of_each_order(sample, pair.indices, expected_area))
        for pair, expected_area in zip(pairs, expected_areas, strict=True)
    )


def _with_names(
    sample: Sample, pairs: list[ShapePair], expected_areas: Sequence[ExpectedArea], how_to_name: Note
) -> list[NamedPair]:
    """Return the pairs with what their own columns' names say of their order and their systems."""
    named_pairs = []
    for pair, expected_area in zip(pairs, expected_areas, strict=True):
        cells = [sample.name(index) if index in pair.indices else "" for index in range(sample.width)]
        if by_names := find_named_pairs(cells, expected_area, (None, "source", "target"), how_to_name):
            named_pairs.append(by_names[0])
        else:
            # With no system to check it, a pair without names stands as documented: east, then north.
            is_unnamed = not any(map(names.parse_axis_name_loosely, cells))
            named_pairs.append(NamedPair(pair.indices, is_ordered=is_unnamed and not expected_area.is_known))
    return named_pairs
