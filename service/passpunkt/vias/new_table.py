"""A table that has just been made of pass points, with the working behind it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING

from passpunkt.tables.document import Document
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable
from passpunkt.vias.loading import table_from_document
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.series import SeriesTable

if TYPE_CHECKING:
    from passpunkt.numerics.mesh.build import NewMesh


@dataclass(frozen=True, eq=False)
class NewTable:
    """A table's document, and the working behind it."""

    document: Document
    pass_points: ProjectedPassPoints
    mesh: "NewMesh | None" = None

    check_points: Sequence[Document] = ()
    """Given minus transformed. They are no part of the table."""

    def table(self, name: str) -> MeshTable | FitTable | HeightTable | Helmert3DTable:
        table = table_from_document(name, self.document | {"check_points": list(self.check_points)})
        assert not isinstance(table, SeriesTable)
        return table

    @cached_property
    def summary(self) -> Document:
        """What `--json` and a request with its own pass points say of the table."""
        if isinstance(table := None if self.mesh else self.table(""), FitTable | HeightTable | Helmert3DTable):
            return table.summary
        return mesh_summary(self.document) | {"check_points": list(self.check_points)}


def mesh_summary(document: Document) -> Document:
    return {
        "model": "mesh",
        "method": document["made"]["method"],
        **{
            key: document["made"][key]
            for key in ("regional", "pass_points", "intermediate_points", "excluded", "unmatched")
        },
        "cross_validation": document["error"],
        "suspects": [suspect["id"] for suspect in document["suspects"]],
        "suspect_errors": document["suspects"],
        "weights": document["made"].get("weights", "equal"),
        "steps": document["steps"],
        "folds": document["folds"],
        "sha256": document["sha256"],
    }
