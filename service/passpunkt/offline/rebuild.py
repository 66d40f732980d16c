"""Rebuild a folder's tables from its recipes. Nothing is written until all are built and validated."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Complexes, complex_from
from passpunkt.core.atomic import together
from passpunkt.core.errors import DataError, PasspunktError
from passpunkt.core.notes import Note
from passpunkt.crs import same_horizontal
from passpunkt.numerics.series import TOLERANCE
from passpunkt.offline.recipes import read_recipes
from passpunkt.routing import Transformer
from passpunkt.tables.document import Document, encode
from passpunkt.tables.pass_points import convert_positions
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable
from passpunkt.vias.helmert3d import Helmert3DTable
from passpunkt.vias.loading import load_table, table_from_document
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.new_table import NewTable
from passpunkt.vias.series import SeriesTable

Rebuildable = SeriesTable | MeshTable | FitTable | HeightTable | Helmert3DTable
MESH_TOLERANCE = 1e-4
"""Metres by which a mesh may differ between machines, whose arithmetic steers its estimates a little."""


@dataclass(frozen=True)
class Rebuilt:
    path: Path
    document: Document
    notes: list[Note]
    moved: float
    """Metres, at most, from the table that it replaces; infinite where they cannot be compared."""
    change: str

    @property
    def agrees(self) -> bool:
        return self.moved <= (TOLERANCE if self.document["kind"] == "series" else MESH_TOLERANCE)


def _through(table: Rebuildable, z: Complexes) -> Complexes:
    """In metres; NaN for a point that the table does not cover."""
    lifted, through = (
        isinstance(table, HeightTable | Helmert3DTable),
        Transformer(via=table, on_error="flag", skip_area_check=True),
    )
    moved = through.transform(z.imag, z.real, 0.0 if lifted else None)
    found = complex_from(moved.east, moved.north) * (table.target.unit if table.target else 1)
    return np.r_[found, moved.height] if lifted else found


def _trial_points(table: Rebuildable) -> Complexes:
    if isinstance(table, SeriesTable):
        box = table.series.range
        return complex_from(
            *np.meshgrid(np.linspace(box.west, box.east, 40), np.linspace(box.south, box.north, 200))
        ).ravel()
    if not isinstance(table, MeshTable):
        return table.record.source_points
    z, first = table.mesh.points, table.planes[0]
    return convert_positions(z, first, table.source)


def _validate(table: Rebuildable) -> None:
    """A series has been measured against PROJ by now. A table that keeps its pass points must hit them as served."""
    made = table.document["made"]
    filtered = "twice" in made or (isinstance(table, MeshTable) and "weights" in made)
    if isinstance(table, MeshTable | FitTable) and made.get("residuals", "distance") == "distance" and not filtered:
        source, target = table.record.source_points, table.record.target_points
        miss = np.abs(_through(table, source) - target * (table.target.unit if table.target else 1)).max()
        if not miss <= TOLERANCE:
            raise DataError("the table misses a pass point by {miss:.3g} m", code="bad-table", miss=miss)


def _compare(path: Path, new: Rebuildable) -> tuple[float, str]:
    if not path.exists():
        return math.inf, "new"
    try:
        old = load_table(path)
    except DataError:
        return math.inf, "replaces a damaged or unreadable file"
    if old.checksum() == new.sha256:
        return 0.0, "identical"
    if (
        not isinstance(old, Rebuildable)
        or type(old) is not type(new)
        or not (same_horizontal(old.source, new.source) and same_horizontal(old.target, new.target))
    ):
        return math.inf, "replaces a table of another kind or between other systems"
    trials = np.concatenate([_trial_points(old), _trial_points(new)])
    gaps = np.abs(_through(new, trials) - _through(old, trials))
    shared = gaps[~np.isnan(gaps)]
    if not len(shared):
        return math.inf, "covers another area than before"
    change = f"moved by at most {shared.max():.3g} m (RMS {np.sqrt(np.mean(shared**2)):.3g} m)"
    return (
        (float(shared.max()), change)
        if len(shared) == len(gaps)
        else (math.inf, f"{change}, and its outline has changed")
    )


def rebuild(
    recipes: Path, write: bool, protocol: Callable[[str, NewTable, list[Note]], bytes] | None = None
) -> list[Rebuilt]:
    """The tables lie beside the recipes, each named after its own, and so do their protocols."""
    built, pages = [], {}
    for recipe in read_recipes(recipes):
        path = recipes.parent / f"{recipe.name}.json"
        try:
            document, notes, new = recipe.follow()
            table = table_from_document(recipe.name, document)
            assert isinstance(table, Rebuildable)
            _validate(table)
        except (PasspunktError, OSError) as error:
            cause = error.note if isinstance(error, PasspunktError) else error
            raise DataError(
                "{recipes}: recipe {recipe}: {cause}\nNo table was changed.",
                code="bad-recipe",
                recipes=recipes,
                recipe=recipe.name,
                cause=cause,
            ) from None
        built.append(Rebuilt(path, document, notes, *_compare(path, table)))
        if write and new and protocol:
            pages[path.with_suffix(".html")] = protocol(recipe.name, new, notes)
    with together() as drafts:
        for one in built if write else ():
            drafts.open(one.path).write(encode(one.document))
        for path, page in pages.items():
            drafts.open(path).write(page)
    return built
