"""Weigh the kind of height that a list names against the route, and say what becomes of heights that stay."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from passpunkt.core.errors import DataError
from passpunkt.core.notes import Note, WarningNote, advice, join_notes, quoted
from passpunkt.crs.datums import same_datum
from passpunkt.crs.frame_names import frames_in
from passpunkt.crs.height_names import HeightKind, height_kind_in_name, is_used_at, registered_vertical
from passpunkt.crs.vertical import ELLIPSOIDAL, VerticalSystem
from passpunkt.formats.lists.height_columns import find_likely_heights
from passpunkt.formats.lists.hints import Decision, Hint, weigh_untestable
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import index_beside_coordinates
from passpunkt.formats.lists.reference_hints import HintColumn, find_height_hint_columns, height_hints_in_titles
from passpunkt.routing.route import Route
from passpunkt.text import height_words, names
from passpunkt.text.records import Records
from passpunkt.text.titles import Subject, systems_in
from passpunkt.text.units import length_factor
from passpunkt.text.vocabulary import METRES_PER_UNIT
from passpunkt.text.wkt import Geometries

_MAX_SOURCES_OFFERED = 3
_METHODS = frozenset({"GPS", "GNSS", "RTK", "PPK", "PPP", "DGPS", "DEM", "DTM", "DSM", "DGM", "TPS", "LIDAR"})
"""Abbreviations that say how a height was found, and not from what it counts."""


@dataclass(frozen=True, eq=False)
class HeightCheck:
    """Compares all that a list says of one column of heights, or of its geometries' heights, with the route."""

    layout: Layout
    route: Route
    index: int | None
    """The column of the heights. None for those of geometries."""

    # What the list says

    @cached_property
    def _own_hint(self) -> Hint | None:
        """What the column's own name says. It outranks the titles and the other columns."""
        sample = self.layout.sample
        if self.index is None or sample.ignores_systems:
            return None
        kind = height_kind_in_name(sample.name(self.index))
        return Hint(sample.label(self.index), Subject.COORDINATES, heights=kind) if kind else None

    @cached_property
    def _hints_above_points(self) -> list[Hint]:
        """The hint in the column's name, and those in the titles unless that name leaves nothing open."""
        sample = self.layout.sample
        if sample.ignores_systems:
            return []
        if self._own_hint and self._is_settled_by_name:
            return [self._own_hint]
        in_titles = height_hints_in_titles(sample, self._place) if sample.titles or sample.remarks else []
        if self._own_hint is None:
            return in_titles
        return [hint for hint in in_titles if hint.heights and hint.heights.codes] or [self._own_hint]

    @property
    def _is_settled_by_name(self) -> bool:
        """Whether the column's name says more than that its heights are above some sea level."""
        kind = self._own_hint.heights if self._own_hint else None
        return bool(kind and (kind.is_ellipsoidal or kind.codes))

    @cached_property
    def columns(self) -> list[HintColumn]:
        """The columns that name each row's kind of height."""
        if self.layout.sample.ignores_systems or self._is_settled_by_name:
            return []
        return [column for column in find_height_hint_columns(self.layout) if column.index != self.index]

    @cached_property
    def _place(self) -> tuple[float, float] | None:
        """The longitude and latitude of the first point, if they are known."""
        source = self.route.source
        if source is None or not self.layout.pairs:
            return None
        east, north = self.layout.pairs[0].read_points(self.layout.sample)
        lon, lat = source.to_greenwich(*self.route.expected_area.to_system_units(east[:1], north[:1]))
        return (float(lon[0]), float(lat[0])) if np.isfinite(lon + lat).any() else None

    @property
    def _label(self) -> str:
        return "the geometry" if self.index is None else self.layout.sample.label(self.index)

    @property
    def _unit(self) -> str | None:
        """The unit of length that the column declares."""
        unit = None if self.index is None else self.layout.sample.declared_unit(self.index)
        return unit if unit in METRES_PER_UNIT else None

    # What the route takes them for

    @property
    def _source_heights(self) -> VerticalSystem | None:
        source = self.route.source
        if source and source.vertical:
            return source.vertical
        return ELLIPSOIDAL if self.route.is_geocentric else None

    @property
    def _target_heights(self) -> VerticalSystem | None:
        return self.route.target.vertical if self.route.target else None

    @property
    def _only_target_names_heights(self) -> bool:
        return bool(self._target_heights and not self._source_heights and not self.route.changes_heights)

    @property
    def _expected(self) -> VerticalSystem | None:
        """The system in which the heights must be for the result to be right, if the job names one."""
        return self._target_heights if self._only_target_names_heights else self._source_heights

    def _fits(self, kind: HeightKind, vertical: VerticalSystem) -> bool:
        """Return whether heights of a kind may be read as those of a system. A code must have its unit too."""
        if kind.is_given_by_code and not self._unit and registered_vertical(kind.codes[0]).unit != vertical.unit:
            return False
        return kind.may_be(vertical)

    # The checks

    @property
    def is_contradicted(self) -> bool:
        """Whether the column's name or the titles name kinds of height, and none that fits."""
        return self._contradiction(self._hints_above_points) is not None

    def _contradiction(self, hints: Sequence[Hint]) -> Hint | None:
        """Return the first of the hints, unless one of them fits. A title may name both the old and the new heights."""
        expected = self._expected
        if expected is None or any(hint.heights and self._fits(hint.heights, expected) for hint in hints):
            return None
        return hints[0] if hints else None

    def _contradicts(self, hint: Hint) -> bool:
        return self._contradiction([hint]) is not None

    def _warn_of_two_kinds(self, rival: Hint) -> Note:
        """Return the warning for titles such as `ellipsoidal heights, converted to DHHN2016`."""
        return WarningNote(
            "{origin} names another kind of height beside the source's {height}, in which {label} was read",
            code="system-overruled",
            origin=rival.origin,
            height=self._expected,
            label=self._label,
        )

    def check_header_and_titles(self) -> list[Note]:
        """Refuse heights whose name or titles contradict the route, and return what must be said of them."""
        if hint := self._contradiction(self._hints_above_points):
            return self._weigh(hint)
        if self._only_target_names_heights:
            return [] if self.names_target else [self._warn_heights_stay()]
        if self.route.changes_heights and (rivals := [*filter(self._contradicts, self._hints_above_points)]):
            return [self._warn_of_two_kinds(rivals[0])]
        if self.route.changes_heights and not self._all_hints() and not self.layout.sample.ignores_systems:
            return self._check_undulation() + self._notes_on_unknown_name() + self._notes_on_frame_in_name()
        return []

    def check_rows(self, records: Records) -> list[Note]:
        """Refuse rows whose cells name a kind of height that contradicts the route. Any thread may call this."""
        hints = [hint for column in self.columns for hint in column.hints(records) if self._contradicts(hint)]
        return self._weigh(hints[0]) if hints else []

    def _all_hints(self) -> list[Hint]:
        in_cells = [hint for column in self.columns for hint in column.hints(self.layout.sample.first_rows)]
        return self._hints_above_points + in_cells

    @property
    def names_target(self) -> bool:
        """Whether the list says that its heights are in the target's system, and nothing speaks for another unit."""
        source, target = self.route.source, self.route.target
        heights = self._target_heights
        if source is None or target is None or heights is None:
            return False
        if heights.is_ellipsoidal and not same_datum(source.datum, target.datum):
            return False
        kinds = [hint.heights for hint in self._all_hints() if hint.heights and hint.heights.is_known_to_be(heights)]
        if self._unit:
            return bool(kinds) and length_factor(self._unit, abs(heights.unit)) == 1
        has_likely_unit = abs(self._unit_of_plane / heights.unit - 1) < 1e-3
        return any(kind.is_given_by_code or has_likely_unit for kind in kinds)

    @property
    def _unit_of_plane(self) -> float:
        """The metres in one unit of the source's lengths, in which heights without a unit most likely count too."""
        source = self.route.source
        return 1.0 if source is None or source.is_geographic else source.metres_per_unit

    def _weigh(self, hint: Hint) -> list[Note]:
        """Refuse the list because of a hint that contradicts the route, or return a warning.

        A warning will do where the caller has chosen the column in spite of its name, and where both systems name
        heights that do not change.
        """
        is_chosen = hint is self._own_hint and bool(self.layout.sample.options.height)
        is_harmless = (is_chosen and self.route.changes_heights) or not (
            self.route.changes_heights or self._only_target_names_heights
        )
        if weigh_untestable(Subject.UNKNOWN if is_harmless else hint.subject) == Decision.REFUSE:
            raise self._refusal(hint)
        warning = WarningNote(
            "{origin} names another kind of height than the source's {height}, in which the heights were read",
            code="system-overruled",
            origin=hint.origin,
            height=self._expected,
        )
        return [warning]

    def _refusal(self, hint: Hint) -> DataError:
        assert hint.heights is not None
        if self._only_target_names_heights:
            return DataError(
                "{origin} names another kind of height than the target's {height}, and the source names none, so the "
                "heights would come back unchanged. To transform them, {way}; if the list is wrong, give {advice}",
                code="other-heights-declared",
                origin=hint.origin,
                height=self._target_heights,
                way=self._how_to_name_source(hint.heights),
                advice=advice("override_source"),
            )
        return DataError(
            "{origin} names another kind of height than the source's {height}. If the list is right, {way}; if it is "
            "not, give {advice}",
            code="other-system-declared",
            origin=hint.origin,
            height=self._source_heights,
            way=self._how_to_follow(hint.heights),
            advice=advice("override_source"),
        )

    def _how_to_follow(self, kind: HeightKind) -> Note:
        """Return the advice for heights that the route would change, though they are of this other kind."""
        target = self._target_heights
        has_other_unit = bool(target and self._unit and length_factor(self._unit, abs(target.unit)) != 1)
        if target is None or self.route.is_geocentric or has_other_unit or not self._fits(kind, target):
            return self._how_to_name_source(kind)
        if kind.is_known_to_be(target):
            return Note(
                "the heights are in the target's system already, and stay with {advice}",
                code="name-heights",
                advice=advice("height", "none"),
            )
        return Note(
            "name their system in the source or, if it is the target's, let them stay with {advice}",
            code="name-heights",
            advice=advice("height", "none"),
        )

    def _how_to_name_source(self, kind: HeightKind) -> Note:
        """Return the advice to give a source that has this kind of height."""
        codes = self._sources_with(kind)
        if not codes:
            return Note(
                "give a source with their height system, as in EPSG:25832+7837, by {advice}",
                code="name-heights",
                advice=advice("source", "SYS"),
            )
        first, *others = (advice("source", code) for code in codes)
        ways = [Note("give {advice}", code="name-heights", advice=first)]
        ways += [Note("or {advice}", code="name-heights", advice=other) for other in others]
        return join_notes(ways, " ")

    def _sources_with(self, kind: HeightKind) -> list[str]:
        """Return the codes of the source with this kind of height: one for each datum that is used at the points."""
        source = self.route.source
        if source is None or not source.code.startswith("EPSG:"):
            return []
        if kind.is_ellipsoidal:
            return list(filter(None, [source.code_with_ellipsoidal_heights]))
        place = self._place
        codes = [code for code in kind.codes if place is None or is_used_at(code, *place)] or kind.codes[:1]
        by_datum: dict[str | None, int] = {}
        for code in sorted(codes, key=lambda code: abs(registered_vertical(code).unit - self._unit_of_plane)):
            by_datum.setdefault(registered_vertical(code).datum, code)
        return [f"{source.code}+{code}" for code in by_datum.values()][:_MAX_SOURCES_OFFERED]

    def _warn_heights_stay(self) -> Note:
        return WarningNote(
            "the heights in {label} were not transformed, because the source names no height system. Unless they are "
            "the target's ({height}) already, name theirs in the source{example}",
            code="heights-stay",
            label=self._label,
            height=self._target_heights,
            example=self._example_of_source(),
        )

    def _example_of_source(self) -> str:
        """Return the source for a receiver's heights, unless the list says that its heights are of another kind."""
        code = self.route.source and self.route.source.code_with_ellipsoidal_heights
        if not code or any(hint.heights and not hint.heights.is_ellipsoidal for hint in self._all_hints()):
            return ""
        return Note(": for ellipsoidal heights, give {advice}", code="name-heights", advice=advice("source", code))

    def _check_undulation(self) -> list[Note]:
        """Weigh a column of the geoid's heights, which shows that some program has applied a geoid already."""
        sample = self.layout.sample
        source, target = self._source_heights, self._target_heights
        takes_geoid_off = source and source.is_ellipsoidal and target and not target.is_ellipsoidal
        indices = [index for index in range(sample.width) if height_words.is_undulation(sample.name(index))]
        if self.index is None or not takes_geoid_off or not indices or self.index in indices:
            return []
        doubt = Note(
            "{label} stands beside the geoid's undulation in {other_label}, and may count from the geoid already",
            code="geoid-applied",
            label=self._label,
            other_label=sample.label(indices[0]),
        )
        # Receivers call a height above the geoid an elevation.
        is_elevation = "elev" in sample.name(self.index).lower() and not sample.options.height
        if weigh_untestable(Subject.COORDINATES if is_elevation else Subject.UNKNOWN) == Decision.REFUSE:
            raise DataError(
                "{doubt}. If it does, {way}; if the heights are ellipsoidal, give {advice}",
                code="other-system-declared",
                doubt=doubt,
                way=self._how_to_follow(HeightKind(is_ellipsoidal=False)),
                advice=advice("override_source"),
            )
        return [WarningNote("{doubt}; it was read as ellipsoidal", code="geoid-applied", doubt=doubt)]

    def _notes_on_frame_in_name(self) -> list[Note]:
        """Return a warning if a name such as `WGS84 height` was read as physical. Such names are often loose."""
        name = "" if self.index is None else self.layout.sample.name(self.index)
        source = self._source_heights
        if source is None or source.is_ellipsoidal or not frames_in(name):
            return []
        warning = WarningNote(
            "{label} names a frame, so its heights may be ellipsoidal; they were read as {height}",
            code="system-overruled",
            label=self._label,
            height=source,
        )
        return [warning]

    def _notes_on_unknown_name(self) -> list[Note]:
        """Return a warning if the column has an abbreviation in brackets that may be a height system unknown here."""
        name = "" if self.index is None else self.layout.sample.name(self.index)
        source = self._source_heights
        bracket = re.search(r"[(\[](?:m[ ,]+)?([A-Z]{2,}[ -]?[0-9]*)[)\]]", name)
        if not bracket or source is None or not source.is_ellipsoidal:
            return []
        word = bracket[1]
        if word in _METHODS or names.is_unit(word) or systems_in(word) or frames_in(word):
            return []
        warning = WarningNote(
            "{label} says {word}, which is no height system that is known here; the heights were read as ellipsoidal",
            code="unknown-word",
            label=self._label,
            word=quoted(word),
        )
        return [warning]


def check_heights(
    layout: Layout, route: Route, index: int | None, taken: Sequence[int]
) -> tuple[HeightCheck | None, list[Note]]:
    """Refuse a list that says that its heights are not those of the route, and return a check of its rows and notes.

    `index` is the column of heights that the route gets, if any. `taken` are the columns that hold something else.
    """
    source, target = route.source, route.target
    if source and source.is_geocentric:
        return None, []
    if not (route.changes_heights or (target and target.vertical)):
        return None, []
    if index is not None or _has_geometries_with_heights(layout):
        check = HeightCheck(layout, route, index)
        return check, check.check_header_and_titles()
    if route.changes_heights or route.names_heights:
        return None, []
    return _check_heights_that_stay(layout, route, taken)


def _check_heights_that_stay(
    layout: Layout, route: Route, taken: Sequence[int]
) -> tuple[HeightCheck | None, list[Note]]:
    """Check the heights of a list whose target names a height system, while its source does not."""
    sample = layout.sample
    indices: Iterable[int | None]
    if sample.options.height:
        indices = [index_beside_coordinates(layout, sample.options.height)]
    else:
        likely = find_likely_heights(sample, taken, None)
        indices = likely.indices
        if likely.indices and not likely.are_heights:
            note = Note(
                "the source names no height system, so {columns} stayed unchanged",
                code="heights-stay",
                columns=sample.labels(likely.indices),
            )
            return None, [note]
    checks = [HeightCheck(layout, route, index) for index in indices if index is not None]
    if not checks:
        return None, []
    # Of several columns, the one that comes nearest to the target is taken to be meant.
    check = min(checks, key=lambda check: (not check.names_target, check.is_contradicted))
    return check, check.check_header_and_titles()


def notes_of_route(layout: Layout, route: Route) -> list[Note]:
    """Return the route's notes, without those on heights that stay if the list has none."""
    others = [note for note in route.notes if note.code != "heights-stay"]
    if len(others) == len(route.notes) or route.is_geocentric or _has_geometries_with_heights(layout):
        return route.notes
    has_heights = layout.pairs and find_likely_heights(layout.sample, layout.moved_columns, None).indices
    return route.notes if has_heights else others


def _has_geometries_with_heights(layout: Layout) -> bool:
    return any(Geometries.read(layout.sample.column(index).cells).has_heights for index in layout.geometry_columns)
