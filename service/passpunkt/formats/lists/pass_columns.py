"""The two pairs in a file of pass points whose header does not say which is the source."""

from collections.abc import Sequence

from passpunkt.core.errors import DataError
from passpunkt.core.notes import quoted_list
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.formats.lists.header import Named, ask_for_columns, named_pairs
from passpunkt.formats.lists.sample import Sample
from passpunkt.formats.lists.shape import STRONG, Pair, numeric_shapes, unlike_decimals
from passpunkt.text import names


def pairs_in_order(sample: Sample, angles: bool) -> list[Pair]:
    """The documented order: an id, the source's pair and the target's, each perhaps with a height. Else none."""
    shapes = numeric_shapes(sample, angles)
    if len(shapes) > 4 and shapes[0].place == 0 and not (shapes[0].decimals and len(shapes) == 6):
        shapes = shapes[1:]
    if len(shapes) < 4:
        return []
    with_height = (
        len(shapes) > 4
        and not shapes[2].long
        and (shapes[4].long or (len(shapes) == 6 and not shapes[5].long and shapes[0].long))
    )
    pairs = [Pair(shapes[first], shapes[first + 1], tuple(shapes)) for first in (0, 2 + with_height)]
    return pairs if all(unlike_decimals(pair) < STRONG for pair in pairs) else []


def assign_sides(sample: Sample, pairs: list[Pair], wanted: Sequence[ExpectedArea]) -> list[Named]:
    """The source's pair and the target's. The first is the source, unless the systems or the names leave doubt."""
    ask = ask_for_columns(wanted)

    def named_pair(pair: Pair, where: ExpectedArea) -> Named:
        cells = [sample.name(place) if place in pair.places else "" for place in range(sample.width)]
        unnamed = not any(map(names.loose_meaning, cells))
        found = named_pairs(cells, where, (None, "source", "target"), ask)
        # With no system to check it, a pair without names stands as documented: east, then north.
        return found[0] if found else Named(pair.places, unnamed and not where.known)

    def fits(pair: Pair, where: ExpectedArea) -> bool:
        return any(sample.readings(order, where)[0].holding for order in (pair.places, pair.places[::-1]))

    if (
        not all(map(fits, pairs, wanted))
        and all(map(fits, pairs[::-1], wanted))
        and all(where.known for where in wanted)
    ):
        return list(map(named_pair, pairs[::-1], wanted))
    found = list(map(named_pair, pairs, wanted))
    if any(not word.isdigit() for one in found for word in one.systems) and all(map(fits, pairs[::-1], wanted)):
        columns = quoted_list(sample.name(place) for pair in pairs for place in pair.places)
        raise DataError(
            "nothing tells which of the columns {columns} are the source's and which the target's; {ask}",
            code="ambiguous-columns",
            columns=columns,
            ask=ask,
        )
    return found
