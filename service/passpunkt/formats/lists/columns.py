"""Settle which column is east and which is north, on evidence.

Names or the file's shape pick the pair. The system only orders and checks it: an order that is at home beats
one that is tolerated, and two at home are ambiguous. A pair that fails in both orders is refused with its
cause. No other pair is tried because it happens to fit.
"""

from collections.abc import Callable
from dataclasses import dataclass, field

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, advice, join_notes, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists.header import Named
from passpunkt.formats.lists.sample import ColumnCandidate, Places, Sample
from passpunkt.formats.lists.shape import CLEAR, Pair, numeric_shapes, pairs_by_shape, shape_of
from passpunkt.text import names

_USUAL_MARK = {",": ".", ";": ","}


def _as_told(places: Places, axes: str) -> Places:
    first, second = sorted(places)
    return (first, second) if axes == "east-north" else (second, first)


def _leaders(readings: list[ColumnCandidate]) -> list[ColumnCandidate]:
    """Those that are best at home or, if none is, best tolerated. A few bad rows do not decide."""
    counts: tuple[Callable[[ColumnCandidate], int], ...] = (lambda one: one.at_home, lambda one: one.holding)
    for count in counts:
        if most := max(map(count, readings)):
            return [reading for reading in readings if 2 * count(reading) > most]
    return []


@dataclass
class ColumnResolver:
    """Decides for one pair that is wanted, and says in `notes` what it took."""

    sample: Sample
    where: ExpectedArea
    ask: Note
    notes: list[Note] = field(default_factory=list)

    def by_names(self, pairs: list[Named]) -> ColumnCandidate:
        """The first is the surest. Another that is named for another system must not fit as well."""
        if pairs[0].is_size and (better := self._rather_than_sizes(pairs)):
            return better
        chosen = self.in_order(pairs[0].places) if pairs[0].ordered else self.in_either_order(pairs[0].places)
        if (axes := self.sample.options.axes) and chosen.places != _as_told(chosen.places, axes):
            raise DataError(
                "axes is {axes}, but the columns' names give {order}",
                code="stray-option",
                axes=axes,
                order=self.sample.said(chosen.places, self.where.axes),
            )
        for other in pairs[1:] if self.where.known else ():
            rival = max(self._orders(other.places), key=lambda reading: reading.at_home)
            if other.systems != pairs[0].systems and rival.at_home:
                raise self._ambiguous([chosen, rival])
        return self._unless_slipped(chosen)

    def _rather_than_sizes(self, pairs: list[Named]) -> ColumnCandidate | None:
        """H and R may be a height and a radius. They give way to a pair that is at home and looks more like one."""
        sample, angles, own = self.sample, self.where.geographic, pairs[0].places
        by_shape = [pair for pair in pairs_by_shape(numeric_shapes(sample, angles))[:1] if not {*pair.places} & {*own}]
        for places in [*(pair.places for pair in pairs[1:]), *(pair.places for pair in by_shape)]:
            figures, rival = (min(shape_of(sample, place, angles).figures for place in one) for one in (own, places))
            at_home = sample.readings(own, self.where)[0].at_home
            if any(one.at_home for one in self._orders(places)) and (
                rival >= figures + CLEAR or (not at_home and rival > figures)
            ):
                self.notes.append(
                    Note(
                        "took {label} and {other_label} for sizes, as other columns look more like coordinates",
                        code="columns-taken",
                        label=sample.label(own[0]),
                        other_label=sample.label(own[1]),
                    )
                )
                named = [pair for pair in pairs if pair.places == places]
                return self.by_names(named) if named else self.by_shape(by_shape)
        return None

    def by_shape(self, pairs: list[Pair]) -> ColumnCandidate:
        """`pairs` has the least doubtful first."""
        rivals = [pair for pair in pairs if pair.doubt < pairs[0].doubt + CLEAR]
        pair = rivals[0] if len(rivals) == 1 else self._among_equals(rivals)
        if order := None if self.sample.options.axes else self._told_order(pair.places):
            self.notes.append(Note("took {said}", code="columns-taken", said=self.sample.said(order, self.where.axes)))
            return self._unless_slipped(self.in_order(order))
        chosen = self._unless_slipped(self.in_either_order(pair.places))
        if not chosen.at_home:
            self._refuse_weak_evidence(chosen, pair, pairs)
        return chosen

    def in_order(self, places: Places) -> ColumnCandidate:
        """Only the style of the numbers is left to settle."""
        readings = self.sample.readings(places, self.where)
        rivals = _leaders(readings)
        if len(rivals) < 2:
            return (rivals or readings)[0]
        self._refuse_doubtful_words(rivals)
        decimal = min(rivals, key=lambda one: sum(style.grouped for style in one.styles))
        usual, marks = _USUAL_MARK.get(self.sample.rows.separator), {style.mark for style in decimal.styles}
        if marks == {usual}:
            return decimal
        if usual is None and not self.where.known and len(marks) == 1:
            self.notes.append(Note("took {mark} for the decimal mark", code="decimal-mark", mark=quoted(marks.pop())))
            return decimal
        raise DataError(
            "the numbers in {label} and {other_label} can be read with a decimal mark or with grouped thousands: "
            "give {advice} or {other_advice}",
            code="decimal-mark",
            label=self.sample.label(places[0]),
            other_label=self.sample.label(places[1]),
            advice=advice("decimal_mark", "point"),
            other_advice=advice("decimal_mark", "comma"),
        )

    def _refuse_doubtful_words(self, rivals: list[ColumnCandidate]) -> None:
        label, styles = self.sample.label(rivals[0].places[0]), [reading.styles for reading in rivals]
        if len(spelt := {one[0].angles for one in styles}) > 1:
            other = min(spelt - {"decimal"})
            raise DataError(
                "the angles in {label} are plausible in degrees and as {other}: give {advice} or {other_advice}",
                code="ambiguous-angles",
                label=label,
                other=other,
                advice=advice("angles", other),
                other_advice=advice("angles", "decimal"),
            )
        if len({(east.factor, east.minus, north.factor) for east, north in styles}) > 1:
            raise DataError(
                "the hemisphere of {label} is in doubt, as O is Ost (east) or Oeste (west), and both are "
                "plausible: write E or W, or give the numbers their signs under a plain name",
                code="ambiguous-hemisphere",
                label=label,
            )

    def in_either_order(self, places: Places) -> ColumnCandidate:
        if axes := self.sample.options.axes:
            return self.in_order(_as_told(places, axes))
        if not len(self.sample.rows):
            return self.in_order(places)
        if order := self._lettered_order(places):
            return self.in_order(order)
        if not self.where.known:
            raise DataError(
                "nothing tells which column is east and which is north; {ask}", code="ambiguous-columns", ask=self.ask
            )
        orders = self._orders(places)
        leaders = _leaders(orders)
        if not leaders:
            raise self._implausible(orders)
        if len(leaders) > 1:
            raise self._ambiguous(leaders)
        chosen, other = leaders[0], next(one for one in orders if one is not leaders[0])
        if not chosen.at_home and self._slipped(other):
            raise self._implausible([other])
        self.notes.append(
            Note(
                "took {said}, the only plausible reading",
                code="columns-taken",
                said=self.sample.said(chosen.places, self.where.axes),
            )
        )
        return self.in_order(chosen.places)

    def _orders(self, places: Places) -> list[ColumnCandidate]:
        return [self.sample.readings(order, self.where)[0] for order in (places, places[::-1])]

    def _slipped(self, reading: ColumnCandidate) -> bool:
        """Whether an everyday slip alone keeps most of its points from home."""
        east, north = self.sample.points(reading)
        return 2 * int(self.where.explained_by_input_error(east, north).sum()) > len(east)

    def _unless_slipped(self, reading: ColumnCandidate) -> ColumnCandidate:
        """One tolerated point is served. A whole list of them, which a slip would bring home, is not."""
        if self.where.checked and reading.holding and not reading.at_home and self._slipped(reading):
            raise DataError(
                "no point lies in the system's area, and a slip would explain that: {cause}. If they do lie so far "
                "out, give {advice}",
                code="implausible-columns",
                cause=self._cause(reading),
                advice=advice("skip_area_check"),
            )
        return reading

    def _lettered_order(self, places: Places) -> Places | None:
        """N and S mark the latitude."""
        if not self.where.geographic or not all(map(self.sample.has_angles, places)):
            return None
        latitude = [bool({"N", "S"} & set(self.sample.column(place).angles.letters.tolist())) for place in places]
        return None if latitude[0] == latitude[1] else places[::-1] if latitude[0] else places

    def _told_order(self, places: Places) -> Places | None:
        """Names such as `Pole Easting` are too loose to pick a pair, but they do order one."""
        axes = tuple(said.axis if (said := names.loose_meaning(self.sample.name(place))) else "" for place in places)
        for family in (("east", "north"), ("lon", "lat"), *([("y", "x")] if self.where.axes == WEST_SOUTH else [])):
            if axes in (family, family[::-1]):
                return places if axes == family else places[::-1]
        return None

    def _among_equals(self, rivals: list[Pair]) -> Pair:
        """The shape leaves several pairs. One is taken if it alone is at home, and no other has merely slipped."""
        if not self.where.known:
            raise DataError(
                "nothing tells which columns hold the coordinates; {ask}", code="ambiguous-columns", ask=self.ask
            )
        orders = {pair: self._orders(pair.places) for pair in rivals}
        every = [one for readings in orders.values() for one in readings]
        leaders = [one for one in _leaders(every) if one.at_home]
        at_home = [pair for pair, readings in orders.items() if any(one in leaders for one in readings)]
        if len(at_home) > 1:
            raise self._ambiguous([next(one for one in orders[pair] if one in leaders) for pair in at_home])
        if slipped := [one for pair in rivals if pair not in at_home for one in orders[pair] if self._slipped(one)]:
            raise self._implausible(slipped[:1])
        if at_home:
            return at_home[0]
        raise self._ambiguous(tolerated) if (tolerated := _leaders(every)) else self._implausible(orders[rivals[0]])

    def _refuse_weak_evidence(self, chosen: ColumnCandidate, pair: Pair, pairs: list[Pair]) -> None:
        """A height passes for a tolerated easting. So a pair that is not at home must have a plain shape."""
        if pair.may_end_in_a_height or pair.doubt >= CLEAR:
            others = [one for other in pairs if other is not pair for one in self._orders(other.places)]
            raise self._ambiguous([chosen, *(one for one in others if one.at_home)])

    def _ambiguous(self, readings: list[ColumnCandidate]) -> DataError:
        one, *others = (self.sample.said(reading.places, self.where.axes) for reading in readings)
        if others:
            return DataError(
                "the columns are ambiguous: the points are plausible with {one} as well as with {other}; {ask}",
                code="ambiguous-columns",
                one=one,
                other=others[0],
                ask=self.ask,
                at_home=any(reading.at_home for reading in readings),
            )
        return DataError(
            "the columns are ambiguous: the points are plausible with {one}, but only far from the system's area, "
            "and the file's shape leaves doubt; {ask}",
            code="ambiguous-columns",
            one=one,
            ask=self.ask,
        )

    def _implausible(self, readings: list[ColumnCandidate]) -> DataError:
        telling = [reading for reading in readings if self._slipped(reading)] or readings
        causes = join_notes(map(self._cause, telling))
        return DataError(
            "no reading of the columns gives plausible points: {causes}. If other columns are meant, {ask}",
            code="implausible-columns",
            causes=causes,
            ask=self.ask,
        )

    def _cause(self, reading: ColumnCandidate) -> Note:
        east, north = (values[:1] for values in self.sample.points(reading))
        said = self.sample.said(reading.places, self.where.axes)
        if not len(east):
            return Note("with {said}, no row has two numbers", code="implausible-columns", said=said)
        return Note(
            "with {said}, the first point ({east}, {north}) is {cause}",
            code="implausible-columns",
            said=said,
            east=east[0],
            north=north[0],
            cause=next(self.where.causes(east, north))[1],
        )
