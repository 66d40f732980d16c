"""The one reader of all that a list holds beside its coordinates: zones and systems, epochs, heights and sigmas.

Lists that are transformed and lists that are read whole, such as pass points, both go through `ExtraColumns`. They
differ only in which columns they need.
"""

import re
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs import same_horizontal
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.system import height_unit_of
from passpunkt.formats.lists.epoch_column import EpochColumn, refuse_other_epoch_in_rows, refuse_other_epoch_in_titles
from passpunkt.formats.lists.frame_check import check_frames
from passpunkt.formats.lists.height_check import HeightCheck, check_heights
from passpunkt.formats.lists.height_columns import (
    find_heights_for_route,
    find_likely_heights,
    refuse_hinted_height_unit,
    warn_of_zero_heights,
)
from passpunkt.formats.lists.layout import Layout
from passpunkt.formats.lists.number_columns import NumberColumn, index_beside_coordinates
from passpunkt.formats.lists.reader import Fault, Rows
from passpunkt.formats.lists.reference_hints import (
    HintColumn,
    find_epoch_hint_column,
    find_frame_hint_columns,
    frame_hints_in_titles,
)
from passpunkt.formats.lists.system_columns import SystemColumn, find_system_columns
from passpunkt.formats.lists.system_hints import check_titles
from passpunkt.options import ReadOptions
from passpunkt.options.groups import PassPointOptions
from passpunkt.routing.route import Route
from passpunkt.text import names
from passpunkt.text.vocabulary import METRES_PER_UNIT

_SIDE_WORDS = {
    "source": re.compile("source|src|old|alte?|from|start|1"),
    "target": re.compile("target|dst|new|neue?|to|ziel|2"),
}
_SIGMA_WORD = re.compile("sigma|sd|std|stdev|stddev|stdabw|standardabweichung")


@dataclass(frozen=True)
class SideColumns:
    """The columns of heights and of sigmas for one side of a file of pass points, or for the whole of a point list."""

    height: NumberColumn | None
    sigmas: Sequence[NumberColumn] = ()


class SideValues(NamedTuple):
    """The numbers of `SideColumns` in a batch of rows. None stands for a missing column, and NaN for an empty cell."""

    heights: Floats | None
    variances: Floats | None
    """The mean square of a row's sigmas, in square metres."""


class ExtraValues(NamedTuple):
    """What the extra columns hold in a batch of rows."""

    sides: list[SideValues]
    epochs: Floats | None
    faults: list[Fault]
    """The rows that are invalid because of these columns."""
    warnings: list[list[Note]]
    """For each column that is checked, the notes on its cells."""


@dataclass(frozen=True)
class ReferenceCheck:
    """The columns that say which frame, epoch or kind of height each row has. They must not contradict the route."""

    route: Route
    frames: Sequence[HintColumn]
    epoch: EpochColumn | None
    heights: HeightCheck | None

    @property
    def is_empty(self) -> bool:
        return not (self.frames or self.epoch or (self.heights and self.heights.columns))

    def check(self, rows: Rows) -> list[Note]:
        """Refuse a batch of rows that contradicts the route, and return warnings. Any thread may call this."""
        notes = []
        for column in self.frames:
            for hint in column.hints(rows.records):
                notes += check_frames([hint], self.route)
        if self.epoch:
            refuse_other_epoch_in_rows(self.epoch, rows, self.route.options.epoch)
        if self.heights:
            notes += self.heights.check_rows(rows.records)
        return notes


@dataclass
class ExtraColumns:
    """The columns beside a list's coordinates that bear on them. Use `for_route` or `for_small_list` to find them."""

    layout: Layout
    expected_area: ExpectedArea
    """That of the first pair."""
    systems: list[SystemColumn]
    notes: list[Note]
    """What the user should know of the titles and of these columns."""
    sides: list[SideColumns] = field(default_factory=list)
    epoch: EpochColumn | None = None
    references: "ReferenceCheck | None" = None
    """None for a list that is only read, and so has no route."""

    @classmethod
    def _with_systems_checked(cls, layout: Layout, expected_areas: Sequence[ExpectedArea]) -> Self:
        """Find the columns of systems, and refuse a list whose titles name another system that fits it."""
        # In a file with two sides, nothing tells to which of them such a column belongs.
        systems = find_system_columns(layout, expected_areas[0]) if len(expected_areas) == 1 else []
        return cls(layout, expected_areas[0], systems, check_titles(layout, expected_areas))

    @classmethod
    def for_route(cls, layout: Layout, route: Route) -> Self:
        """Return the columns of a list that is transformed: its systems, and the epochs and heights for the route."""
        columns = cls._with_systems_checked(layout, [route.expected_area])
        columns.notes += _notes_on_stale_systems(layout, columns.systems, route)
        taken = [*layout.moved_columns, *(column.index for column in columns.systems)]
        columns.epoch = _find_epochs(layout)
        if columns.epoch:
            taken.append(columns.epoch.index)
        height = find_heights_for_route(layout, route, taken, columns.notes)
        columns.sides = [SideColumns(height)]
        height_check, notes = check_heights(layout, route, height.index if height else None, taken)
        columns.notes += notes
        columns.references = ReferenceCheck(
            route, columns._check_frames(route), _check_epochs(layout, route), height_check
        )
        return columns

    def _check_frames(self, route: Route) -> list[HintColumn]:
        """Refuse a list whose titles name another frame, and return the columns that name frames."""
        if self.layout.sample.ignores_systems or self.assigning_column:
            return []
        self.notes += check_frames(frame_hints_in_titles(self.layout), route)
        return find_frame_hint_columns(self.layout)

    @classmethod
    def for_small_list(cls, layout: Layout, expected_areas: Sequence[ExpectedArea], has_two_sides: bool) -> Self:
        """Return the columns of a list that is read whole: its systems, and the heights and sigmas of each side.

        Benchmarks have one position, and so one area, but two sides. Heights are read in the unit that they stand in.
        """
        columns = cls._with_systems_checked(layout, expected_areas)
        if columns.assigning_column:
            raise UsageError(
                "pass points must all lie in one system, so no column can give each its own", code="stray-option"
            )
        if has_two_sides:
            columns.sides = [_find_side_columns(layout, "source"), _find_side_columns(layout, "target")]
        else:
            columns.sides = [_find_columns_of_only_side(layout)]
        if _fits_heights(layout.sample.options):
            columns._refuse_hinted_height_units()
        return columns

    def _refuse_hinted_height_units(self) -> None:
        systems = self.expected_area.system, self.expected_area.target
        for side, system in zip(self.sides, systems, strict=False):
            if side.height and not side.height.length_unit:
                refuse_hinted_height_unit(self.layout.sample, side.height, height_unit_of(system))

    @property
    def assigning_column(self) -> SystemColumn | None:
        """The column that gives each row its system, if the caller named one."""
        return next((column for column in self.systems if column.assigns_systems), None)

    @property
    def is_empty(self) -> bool:
        """Whether there is nothing to read."""
        has_references = self.references and not self.references.is_empty
        return not (
            self.systems or self.epoch or has_references or any(side.height or side.sigmas for side in self.sides)
        )

    def read(self, rows: Rows) -> ExtraValues:
        """Read these columns in a batch of rows, and refuse one that names another system. Any thread may call this."""
        warnings = [column.check(rows, self.expected_area) for column in self.systems if not column.assigns_systems]
        faults: list[Fault] = []
        sides = [self._read_side(side, rows, faults) for side in self.sides]
        epochs = self.epoch.read(rows, faults) if self.epoch else None
        if self.references:
            warnings.append(self.references.check(rows))
            if (
                self.references.route.changes_heights
                and sides[0].heights is not None
                and not self.expected_area.is_geocentric
            ):
                warnings.append(warn_of_zero_heights(sides[0].heights, rows.records.line))
        return ExtraValues(sides, epochs, faults, warnings)

    def _read_side(self, side: SideColumns, rows: Rows, faults: list[Fault]) -> SideValues:
        # The heights belong to the first pair. Geometries carry their own.
        heights = side.height.read(rows, faults) if side.height and self.layout.pairs else None
        if not side.sigmas:
            return SideValues(heights, None)
        sigmas = np.array([column.read(rows, faults) for column in side.sigmas])
        if side.sigmas[0].is_checked:
            is_negative = np.asarray((sigmas < 0).any(axis=0))
            faults.append(Fault(is_negative, Note("a sigma cannot be negative", code="not-a-number")))
        return SideValues(heights, (sigmas**2).mean(axis=0))


def _notes_on_stale_systems(layout: Layout, columns: list[SystemColumn], route: Route) -> list[Note]:
    """Return a note for each column that will still name the source's zones or systems in the result."""
    changes_system = not same_horizontal(route.target, route.source)
    return [
        Note(
            "{label} was left alone, and still gives the source's zones or systems",
            code="zones-left",
            label=layout.sample.label(column.index),
        )
        for column in columns
        if column.assigns_systems or (changes_system and column.names_systems(layout.sample))
    ]


def _find_epochs(layout: Layout) -> EpochColumn | None:
    """Return the column that the caller names for the epochs."""
    given = layout.sample.options.epoch_column
    index = index_beside_coordinates(layout, given) if given else None
    return None if index is None else EpochColumn.at(layout, index)


def _check_epochs(layout: Layout, route: Route) -> EpochColumn | None:
    """Refuse a list whose titles contradict the route's epoch, and return a column of epochs that may do so."""
    if not route.needs_epoch or layout.sample.options.epoch_column or layout.sample.ignores_systems:
        return None
    index = find_epoch_hint_column(layout)
    if index is not None:
        return EpochColumn.at(layout, index)
    refuse_other_epoch_in_titles(layout, route.options.epoch)
    return None


def _model_of(options: ReadOptions) -> str:
    """Return the model that is to be fitted to a list, or an empty text."""
    return (options.model or "") if isinstance(options, PassPointOptions) else ""


def makes_height_table(options: ReadOptions) -> bool:
    """Return whether pass points are to give a table that changes heights alone."""
    return _model_of(options).startswith("height")


def _fits_heights(options: ReadOptions) -> bool:
    return makes_height_table(options) or _model_of(options) == "helmert3d"


def _other_columns(layout: Layout) -> dict[int, str]:
    """Return the name of each column that holds no coordinate, by its index."""
    sample = layout.sample
    return {index: sample.name(index) for index in range(sample.width) if index not in layout.moved_columns}


def _is_sigma(name: str) -> bool:
    return any(map(_SIGMA_WORD.fullmatch, names.plain_words(name)))


def _side_in_name(name: str) -> str | None:
    """Return `source` or `target` if a column's name says to which side it belongs."""
    words = names.plain_words(name)
    return next((side for side, pattern in _SIDE_WORDS.items() if any(map(pattern.fullmatch, words))), None)


def _find_side_columns(layout: Layout, side: str) -> SideColumns:
    """Return the columns whose names give them to the `source` or to the `target`."""
    sigmas = []
    heights = []
    for index, name in _other_columns(layout).items():
        named_side = _side_in_name(name)
        if _is_sigma(name):
            # A lone sigma in a file of pass points is that of the difference, and counts once.
            if (named_side or "target") == side:
                sigmas.append(index)
        elif named_side == side and names.is_height(name):
            heights.append(index)
    return _side_columns(layout, heights[0] if len(heights) == 1 else None, sigmas)


def _find_columns_of_only_side(layout: Layout) -> SideColumns:
    sigmas = [index for index, name in _other_columns(layout).items() if _is_sigma(name)]
    heights = find_likely_heights(layout.sample, [*layout.moved_columns, *sigmas], None)
    return _side_columns(layout, heights.certain_index, sigmas)


def _side_columns(layout: Layout, height_index: int | None, sigma_indices: list[int]) -> SideColumns:
    """Return a side with those of its sigmas that count: the height's in a table of heights, else the position's."""
    sample = layout.sample
    of_heights = [index for index in sigma_indices if names.is_height(sample.name(index))]
    of_positions = [index for index in sigma_indices if index not in of_heights]
    chosen = of_heights if of_heights and makes_height_table(sample.options) else of_positions
    height = None if height_index is None else NumberColumn.at(layout, height_index, "height", is_checked=False)
    return SideColumns(height, [_sigma_column(layout, index) for index in chosen])


def _sigma_column(layout: Layout, index: int) -> NumberColumn:
    """Return a column of sigmas, to be read in metres. Unless the sigmas are asked for, it may hold anything."""
    options = layout.sample.options
    is_asked_for = isinstance(options, PassPointOptions) and options.weights == "sigma"
    metres_per_unit = METRES_PER_UNIT.get(names.unit_in(layout.sample.name(index)) or "", 1.0)
    return replace(NumberColumn.at(layout, index, "sigma", is_checked=is_asked_for), factor=metres_per_unit)
