"""Settle which column is east and which is north, on evidence.

Names or the file's shape pick the pair. The system only orders and checks it: an order that puts the points in its area
of use beats one that puts them in the margin, and two orders in the area are ambiguous. A pair that fails in both
orders is refused with its cause. No other pair is tried because it happens to fit.
"""

from dataclasses import dataclass, field, replace

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote, advice, join_notes, quoted
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import WEST_SOUTH
from passpunkt.formats.lists.candidates import ColumnCandidate, best_candidate, best_of_each_order, find_candidates
from passpunkt.formats.lists.header import NamedPair
from passpunkt.formats.lists.sample import IndexPair, Sample
from passpunkt.formats.lists.shape import CLEAR_DOUBT, ShapePair, pairs_by_shape, shape_of
from passpunkt.text import names

_USUAL_DECIMAL_MARK = {",": ".", ";": ","}
"""The decimal mark that goes with a separator."""
_LEAST_FIGURES = 5
"""Digits from which a pair of columns is offered in place of the one that the header names."""


def order_by_option(indices: IndexPair, axes: str | None) -> IndexPair:
    """Return two columns as east and north, if the option `axes` says how they stand from left to right."""
    left, right = sorted(indices)
    return (right, left) if axes == "north-east" else (left, right)


def _most_plausible(candidates: list[ColumnCandidate]) -> list[ColumnCandidate]:
    """Return the candidates with many points in the area of use or, if none has any, with many in its margin.

    Many means more than half as many as the best candidate has, so that a few bad rows do not decide.
    """
    counts = [candidate.in_area_count for candidate in candidates]
    if not any(counts):
        counts = [candidate.accepted_count for candidate in candidates]
    most = max(counts)
    return [candidate for candidate, count in zip(candidates, counts, strict=True) if 2 * count > most]


@dataclass
class ColumnResolver:
    """Chooses the columns of one pair of coordinates, their order and their styles, or refuses the list."""

    sample: Sample
    expected_area: ExpectedArea
    how_to_name: Note
    """The advice on naming the columns, with which refusals end."""
    notes: list[Note] = field(default_factory=list)
    """Gathers what the user should know of the choice."""

    def choose_by_names(self, pairs: list[NamedPair]) -> ColumnCandidate:
        """Return how to read the first of the pairs that a header names, which is the surest.

        The list is refused if a pair that is named for another system fits as well.
        """
        surest = pairs[0]
        self._refuse_pair_of_other_kind(pairs)
        if surest.may_be_sizes and (better := self._choose_instead_of_sizes(pairs)):
            return better
        if surest.is_ordered:
            chosen = self._choose_styles(surest.indices)
        else:
            chosen = self._choose_order(surest.indices)
        self._refuse_contradicting_axes(chosen)
        if self.expected_area.is_known:
            for other in pairs[1:]:
                rival = max(self._both_orders(other.indices), key=lambda candidate: candidate.in_area_count)
                if other.systems != surest.systems and rival.in_area_count:
                    raise self._ambiguity([chosen, rival])
        self._refuse_input_error(chosen)
        return chosen

    def choose_by_shape(self, pairs: list[ShapePair]) -> ColumnCandidate:
        """Return how to read a list whose names pick no pair. `pairs` has the least doubtful first."""
        rivals = [pair for pair in pairs if pair.doubt < pairs[0].doubt + CLEAR_DOUBT]
        pair = rivals[0] if len(rivals) == 1 else self._choose_among_rivals(rivals)
        named_order = None if self.sample.options.axes else self._order_by_loose_names(pair.indices)
        if named_order:
            self.notes.append(Note("took {said}", code="columns-taken", said=self._describe(named_order)))
            chosen = self._choose_styles(named_order)
        else:
            chosen = self._choose_order(pair.indices)
        self._refuse_input_error(chosen)
        if not named_order and not chosen.in_area_count:
            self._refuse_weak_evidence(chosen, pair, pairs)
        return chosen

    # The pair

    def _refuse_pair_of_other_kind(self, pairs: list[NamedPair]) -> None:
        """Refuse named columns of degrees for a plane system, or the reverse, if two other columns fit the system."""
        sample, area = self.sample, self.expected_area
        named = pairs[0].indices
        if area.system is None or sample.options.column_pairs or pairs[0].may_be_sizes:
            return
        shapes = [shape_of(sample, index, allow_angles=True) for index in named]
        are_degrees = all(shape.digits <= 3 for shape in shapes)
        meaning = names.parse_axis_name(sample.name(named[0]))
        is_named_longitude = meaning is not None and meaning.axis == "lon"
        if are_degrees == area.is_geographic or is_named_longitude != are_degrees:
            return
        for pair in pairs_by_shape(replace(sample, header=[]), area.is_geographic):
            named_order = self._order_by_loose_names(pair.indices)
            orders = [order for order in self._both_orders(pair.indices) if named_order in (None, order.indices)]
            fitting = [order for order in orders if 2 * order.in_area_count > pair.first.number_count]
            if set(pair.indices).isdisjoint(named) and len(fitting) == 1 and pair.figures >= _LEAST_FIGURES:
                east, north = fitting[0].indices
                raise DataError(
                    "{named} cannot be coordinates of {system}, but the points are plausible with {other}: give "
                    "{advice} and {other_advice}",
                    code="implausible-columns",
                    named=sample.labels(sorted(named)),
                    system=area.system,
                    other=self._describe((east, north)),
                    advice=advice("east", str(east + 1)),
                    other_advice=advice("north", str(north + 1)),
                )

    def _choose_instead_of_sizes(self, pairs: list[NamedPair]) -> ColumnCandidate | None:
        """Return how to read a better pair than the first, whose names H and R may be a height and a radius."""
        sizes = pairs[0].indices
        best_by_shape = pairs_by_shape(self.sample, self.expected_area.is_geographic)[:1]
        by_shape = [pair for pair in best_by_shape if set(pair.indices).isdisjoint(sizes)]
        for indices in [pair.indices for pair in pairs[1:]] + [pair.indices for pair in by_shape]:
            if not self._looks_more_like_coordinates(indices, sizes):
                continue
            self.notes.append(
                Note(
                    "took {label} and {other_label} for sizes, as other columns look more like coordinates",
                    code="columns-taken",
                    label=self.sample.label(sizes[0]),
                    other_label=self.sample.label(sizes[1]),
                )
            )
            named = [pair for pair in pairs if pair.indices == indices]
            return self.choose_by_names(named) if named else self.choose_by_shape(by_shape)
        return None

    def _looks_more_like_coordinates(self, rival: IndexPair, sizes: IndexPair) -> bool:
        """Return whether a rival pair lies in the area of use, and has more figures than one that may hold sizes.

        If that one lies in the area too, the rival needs two figures more.
        """
        sizes_fit = best_candidate(self.sample, sizes, self.expected_area).in_area_count > 0
        rival_fits = any(candidate.in_area_count for candidate in self._both_orders(rival))
        return rival_fits and self._figures(rival) - self._figures(sizes) >= (2 if sizes_fit else 1)

    def _figures(self, indices: IndexPair) -> int:
        return min(shape_of(self.sample, index, self.expected_area.is_geographic).figures for index in indices)

    def _choose_among_rivals(self, rivals: list[ShapePair]) -> ShapePair:
        """Return the only one of several pairs of like shape that lies in the area of use.

        The list is refused if another pair would lie there too, but for an input error.
        """
        if not self.expected_area.is_known:
            raise DataError(
                "nothing tells which columns hold the coordinates; {ask}",
                code="ambiguous-columns",
                ask=self.how_to_name,
            )
        orders = {pair: self._both_orders(pair.indices) for pair in rivals}
        leaders = _most_plausible([candidate for candidates in orders.values() for candidate in candidates])
        in_area: dict[ShapePair, ColumnCandidate] = {}
        for pair, candidates in orders.items():
            for candidate in candidates:
                if candidate.in_area_count and candidate in leaders:
                    in_area.setdefault(pair, candidate)
        if len(in_area) > 1:
            raise self._ambiguity(list(in_area.values()))
        others = [candidate for pair in rivals if pair not in in_area for candidate in orders[pair]]
        for candidate in others:
            if self._has_input_error(candidate):
                raise self._implausibility([candidate])
        if in_area:
            return next(iter(in_area))
        if leaders:
            raise self._ambiguity(leaders)
        raise self._implausibility(orders[rivals[0]])

    def _refuse_weak_evidence(self, chosen: ColumnCandidate, pair: ShapePair, pairs: list[ShapePair]) -> None:
        """Refuse a pair outside the area of use if its shape leaves doubt. A height passes for an easting out there."""
        if not pair.may_end_in_a_height and pair.doubt < CLEAR_DOUBT:
            return
        others = [candidate for other in pairs if other is not pair for candidate in self._both_orders(other.indices)]
        raise self._ambiguity([chosen, *(candidate for candidate in others if candidate.in_area_count)])

    # The order

    def _choose_order(self, indices: IndexPair) -> ColumnCandidate:
        """Return how to read two columns whose names do not say which is east."""
        if axes := self.sample.options.axes:
            return self._choose_styles(order_by_option(indices, axes))
        if len(self.sample.rows) == 0:
            return self._choose_styles(indices)
        return self._choose_styles(self._order_by_letters(indices) or self._order_by_area(indices))

    def _order_by_letters(self, indices: IndexPair) -> IndexPair | None:
        """Return the order of two columns of angles, if N or S marks just one of them as the latitude."""
        if not self.expected_area.is_geographic or not all(map(self.sample.has_angles, indices)):
            return None
        first_is_latitude, second_is_latitude = map(self._has_letters_of_latitude, indices)
        if first_is_latitude == second_is_latitude:
            return None
        return indices[::-1] if first_is_latitude else indices

    def _has_letters_of_latitude(self, index: int) -> bool:
        return not {"N", "S"}.isdisjoint(self.sample.column(index).angles.letters.tolist())

    def _order_by_loose_names(self, indices: IndexPair) -> IndexPair | None:
        """Return the order that names such as `Pole Easting` give. They are too loose to pick a pair."""
        meanings = [names.parse_axis_name_loosely(self.sample.name(index)) for index in indices]
        axes = tuple(meaning.axis if meaning else "" for meaning in meanings)
        known_orders = [("east", "north"), ("lon", "lat")]
        if self.expected_area.axes == WEST_SOUTH:
            known_orders.append(("y", "x"))
        if axes in known_orders:
            return indices
        if axes[::-1] in known_orders:
            return indices[::-1]
        return None

    def _order_by_area(self, indices: IndexPair) -> IndexPair:
        """Return the only order of two columns that gives plausible points, or refuse the list."""
        if not self.expected_area.is_known:
            raise DataError(
                "nothing tells which column is east and which is north; {ask}",
                code="ambiguous-columns",
                ask=self.how_to_name,
            )
        orders = self._both_orders(indices)
        leaders = _most_plausible(orders)
        if not leaders:
            raise self._implausibility(orders)
        if len(leaders) > 1:
            raise self._ambiguity(leaders)
        chosen = leaders[0]
        exchanged = next(candidate for candidate in orders if candidate is not chosen)
        if not chosen.in_area_count and self._has_input_error(exchanged):
            raise self._implausibility([exchanged])
        self.notes.append(
            Note("took {said}, the only plausible reading", code="columns-taken", said=self._describe(chosen.indices))
        )
        return chosen.indices

    def _both_orders(self, indices: IndexPair) -> list[ColumnCandidate]:
        return best_of_each_order(self.sample, indices, self.expected_area)

    def _refuse_contradicting_axes(self, chosen: ColumnCandidate) -> None:
        axes = self.sample.options.axes
        if axes and chosen.indices != order_by_option(chosen.indices, axes):
            raise DataError(
                "axes is {axes}, but the columns' names give {order}",
                code="stray-option",
                axes=axes,
                order=self._describe(chosen.indices),
            )

    # The styles

    def _choose_styles(self, indices: IndexPair) -> ColumnCandidate:
        """Return how to read two columns whose order is settled."""
        candidates = find_candidates(self.sample, indices, self.expected_area)
        leaders = _most_plausible(candidates)
        if not leaders:
            return candidates[0]
        if len(leaders) == 1:
            return leaders[0]
        self._refuse_ambiguous_angles(leaders)
        self._refuse_ambiguous_hemisphere(leaders)
        return self._choose_decimal_mark(leaders)

    def _choose_decimal_mark(self, rivals: list[ColumnCandidate]) -> ColumnCandidate:
        """Return the rival that takes a lone mark as decimal, if the separator agrees or nothing else can decide."""
        ungrouped = min(rivals, key=lambda candidate: sum(style.groups_thousands for style in candidate.styles))
        marks = {style.decimal_mark for style in ungrouped.styles}
        usual_mark = _USUAL_DECIMAL_MARK.get(self.sample.rows.separator)
        if marks == {usual_mark}:
            return ungrouped
        if usual_mark is None and not self.expected_area.is_known and len(marks) == 1:
            self.notes.append(
                WarningNote("took {mark} for the decimal mark", code="decimal-mark", mark=quoted(marks.pop()))
            )
            return ungrouped
        raise DataError(
            "the numbers in {label} and {other_label} can be read with a decimal mark or with grouped thousands: "
            "give {advice} or {other_advice}",
            code="decimal-mark",
            label=self.sample.label(ungrouped.indices[0]),
            other_label=self.sample.label(ungrouped.indices[1]),
            advice=advice("decimal_mark", "point"),
            other_advice=advice("decimal_mark", "comma"),
        )

    def _refuse_ambiguous_angles(self, rivals: list[ColumnCandidate]) -> None:
        spellings = {candidate.styles[0].angle_spelling for candidate in rivals}
        if len(spellings) > 1:
            other_spelling = min(spellings - {"decimal"})
            raise DataError(
                "the angles in {label} are plausible in degrees and as {other}: give {advice} or {other_advice}",
                code="ambiguous-angles",
                label=self.sample.label(rivals[0].indices[0]),
                other=other_spelling,
                advice=advice("angles", other_spelling),
                other_advice=advice("angles", "decimal"),
            )

    def _refuse_ambiguous_hemisphere(self, rivals: list[ColumnCandidate]) -> None:
        styles = [candidate.styles for candidate in rivals]
        if len({(east.factor, east.negative_letters, north.factor) for east, north in styles}) > 1:
            raise DataError(
                "the hemisphere of {label} is in doubt, as O is Ost (east) or Oeste (west), and both are "
                "plausible: write E or W, or give the numbers their signs under a plain name",
                code="ambiguous-hemisphere",
                label=self.sample.label(rivals[0].indices[0]),
            )

    # Refusals

    def _has_input_error(self, candidate: ColumnCandidate) -> bool:
        """Return whether a common input error alone keeps most of a candidate's points out of the area of use."""
        east, north = candidate.read_points(self.sample)
        return 2 * int(self.expected_area.explained_by_input_error(east, north).sum()) > len(east)

    def _refuse_input_error(self, chosen: ColumnCandidate) -> None:
        """Refuse a whole list in the margin if an input error explains that. A single such point is transformed."""
        is_in_margin = chosen.accepted_count and not chosen.in_area_count
        if self.expected_area.is_checked and is_in_margin and self._has_input_error(chosen):
            raise DataError(
                "no point lies in the system's area, and a slip would explain that: {cause}. If they do lie so far "
                "out, give {advice}",
                code="implausible-columns",
                cause=self._explain_first_point(chosen),
                advice=advice("skip_area_check"),
            )

    def _ambiguity(self, candidates: list[ColumnCandidate]) -> DataError:
        """Return the refusal of a list that has several plausible candidates, or one that is not plausible enough."""
        if len(candidates) > 1:
            return DataError(
                "the columns are ambiguous: the points are plausible with {one} as well as with {other}; {ask}",
                code="ambiguous-columns",
                one=self._describe(candidates[0].indices),
                other=self._describe(candidates[1].indices),
                ask=self.how_to_name,
                at_home=any(candidate.in_area_count for candidate in candidates),
            )
        return DataError(
            "the columns are ambiguous: the points are plausible with {one}, but only far from the system's area, "
            "and the file's shape leaves doubt; {ask}",
            code="ambiguous-columns",
            one=self._describe(candidates[0].indices),
            ask=self.how_to_name,
        )

    def _implausibility(self, candidates: list[ColumnCandidate]) -> DataError:
        """Return the refusal of a list that has no plausible candidate. It names an input error if one is known."""
        explained = [candidate for candidate in candidates if self._has_input_error(candidate)]
        return DataError(
            "no reading of the columns gives plausible points: {causes}. If other columns are meant, {ask}",
            code="implausible-columns",
            causes=join_notes(map(self._explain_first_point, explained or candidates)),
            ask=self.how_to_name,
        )

    def _explain_first_point(self, candidate: ColumnCandidate) -> Note:
        """Return why a candidate's first point is not plausible."""
        east, north = candidate.read_points(self.sample)
        columns = self._describe(candidate.indices)
        if len(east) == 0:
            return Note("with {said}, no row has two numbers", code="implausible-columns", said=columns)
        _, cause = next(self.expected_area.causes(east[:1], north[:1]))
        return Note(
            "with {said}, the first point ({east}, {north}) is {cause}",
            code="implausible-columns",
            said=columns,
            east=east[0],
            north=north[0],
            cause=cause,
        )

    def _describe(self, indices: IndexPair) -> Note:
        return self.sample.describe_pair(indices, self.expected_area.axes)
