"""Rebuild a folder's tables from its recipes. Nothing is written until all are built and validated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from, rms
from passpunkt.core.atomic import publish_together
from passpunkt.core.errors import DataError, PasspunktError
from passpunkt.core.notes import Note
from passpunkt.crs import same_horizontal
from passpunkt.numerics.series import TOLERANCE
from passpunkt.offline.recipes import NamedRecipe, RecipeResult, read_recipes
from passpunkt.routing import Transformer
from passpunkt.tables.document import Document, encode
from passpunkt.tables.planes import convert_positions
from passpunkt.tables.record import BuildRecord
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable
from passpunkt.vias.helmert3d import Helmert3DTable
from passpunkt.vias.loading import load_table, table_from_document
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.series import SeriesTable

_OwnTable = SeriesTable | MeshTable | FitTable | HeightTable | Helmert3DTable
ProtocolWriter = Callable[[str, NewTable, list[Note]], bytes]
"""Takes a table's name, the table and the notes on its pass points, and returns its protocol as HTML."""
_PASS_POINT_TABLE_TOLERANCE = 1e-4
"""Metres by which a mesh or a fit may differ between machines, whose arithmetic steers its estimates a little."""


@dataclass(frozen=True)
class RebuiltTable:
    """A table as its recipe gives it now, and how that differs from its file."""

    path: Path
    document: Document
    notes: list[Note]
    change: str
    """The difference in words."""
    agrees: bool
    """Whether it gives the same results as the file, as far as two machines do."""


class _Difference(NamedTuple):
    """How a new table differs from the one that it replaces."""

    description: str
    metres: float = math.inf
    """The most by which a point moves. Infinite where the two cannot be compared."""


def rebuild(recipes: Path, write: bool, protocol: ProtocolWriter | None = None) -> list[RebuiltTable]:
    """Follow every recipe in a file, compare each table with its present file, and replace them all if `write` is set.

    The tables lie beside the recipes, each named after its own, and so do their protocols.
    """
    rebuilt_tables = []
    protocols = {}
    for recipe in read_recipes(recipes):
        result, table = _build(recipe, recipes)
        path = recipes.parent / f"{recipe.name}.json"
        difference = _compare_with_file(table, path)
        tolerance = TOLERANCE if isinstance(table, SeriesTable) else _PASS_POINT_TABLE_TOLERANCE
        agrees = difference.metres <= tolerance
        rebuilt_tables.append(RebuiltTable(path, result.document, result.notes, difference.description, agrees))
        if write and protocol and result.for_protocol:
            protocols[path.with_suffix(".html")] = protocol(recipe.name, result.for_protocol, result.notes)

    if write:
        with publish_together() as drafts:
            for rebuilt in rebuilt_tables:
                drafts.open(rebuilt.path).write(encode(rebuilt.document))
            for path, page in protocols.items():
                drafts.open(path).write(page)
    return rebuilt_tables


def _build(recipe: NamedRecipe, recipes_path: Path) -> tuple[RecipeResult, _OwnTable]:
    """Follow a recipe, read its table back, and validate that. Any refusal names the recipe."""
    try:
        result = recipe.follow()
        table = table_from_document(recipe.name, result.document)
        assert isinstance(table, _OwnTable)
        _refuse_missed_pass_points(table)
    except (PasspunktError, OSError) as error:
        raise DataError(
            "{recipes}: recipe {recipe}: {cause}\nNo table was changed.",
            code="bad-recipe",
            recipes=recipes_path,
            recipe=recipe.name,
            cause=error.note if isinstance(error, PasspunktError) else error,
        ) from None
    return result, table


def _refuse_missed_pass_points(table: _OwnTable) -> None:
    """Refuse a table that should keep its pass points and does not. A series has been measured against PROJ by now."""
    if not isinstance(table, MeshTable | FitTable) or not _should_keep_pass_points(table):
        return
    targets = _in_metres(table.record.target_points, table)
    miss = np.abs(_transform(table, table.record.source_points) - targets).max()
    if not miss <= TOLERANCE:
        raise DataError("the table misses a pass point by {miss:.3g} m", code="bad-table", miss=miss)


def _should_keep_pass_points(table: MeshTable | FitTable) -> bool:
    record = BuildRecord.parse(table.document)
    if record.remeasured:
        return False
    if isinstance(table, MeshTable):
        return not record.is_weighted
    return table.fit.spreads_residuals


def _compare_with_file(new: _OwnTable, path: Path) -> _Difference:
    if not path.exists():
        return _Difference("new")
    try:
        old = load_table(path)
    except DataError:
        return _Difference("replaces a damaged or unreadable file")
    if old.checksum() == new.sha256:
        return _Difference("identical", 0.0)
    if not isinstance(old, _OwnTable) or not _have_same_kind_and_systems(old, new):
        return _Difference("replaces a table of another kind or between other systems")

    trials = np.concatenate([_trial_points(old), _trial_points(new)])
    gaps = np.abs(_transform(new, trials) - _transform(old, trials))
    common_gaps = gaps[~np.isnan(gaps)]
    if len(common_gaps) == 0:
        return _Difference("covers another area than before")
    description = f"moved by at most {common_gaps.max():.3g} m (RMS {rms(common_gaps):.3g} m)"
    if len(common_gaps) < len(gaps):
        return _Difference(f"{description}, and its outline has changed")
    return _Difference(description, float(common_gaps.max()))


def _have_same_kind_and_systems(old: _OwnTable, new: _OwnTable) -> bool:
    return (
        type(old) is type(new) and same_horizontal(old.source, new.source) and same_horizontal(old.target, new.target)
    )


def _trial_points(table: _OwnTable) -> Complexes:
    """Return positions in the source at which two versions of a table are compared."""
    if isinstance(table, SeriesTable):
        box = table.series.range
        east, north = np.meshgrid(np.linspace(box.west, box.east, 40), np.linspace(box.south, box.north, 200))
        return complex_from(east, north).ravel()
    if isinstance(table, MeshTable):
        return convert_positions(table.mesh.points, table.planes[0], table.source)
    return table.record.source_points


def _transform(table: _OwnTable, positions: Complexes) -> Complexes:
    """Return the transformed positions in metres, followed by the heights that 0 gets if the table changes heights.

    A point that the table does not cover is NaN.
    """
    changes_heights = isinstance(table, HeightTable | Helmert3DTable)
    transformer = Transformer(via=table, on_error="flag", skip_area_check=True)
    result = transformer.transform(positions.imag, positions.real, 0.0 if changes_heights else None)
    transformed = _in_metres(complex_from(result.east, result.north), table)
    return np.r_[transformed, result.height] if changes_heights else transformed


def _in_metres(target_positions: Complexes, table: _OwnTable) -> Complexes:
    return target_positions * (table.target.metres_per_unit if table.target else 1)
