"""A table that has just been made of pass points, with the working behind it."""

from dataclasses import dataclass
from typing import TYPE_CHECKING

from passpunkt.tables.document import Document
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.pass_points import Prepared

if TYPE_CHECKING:
    from passpunkt.mesh.build import NewMesh


@dataclass(frozen=True, eq=False)
class NewTable:
    """A table's document, and the working behind it."""

    document: Document
    prepared: Prepared
    mesh: "NewMesh | None" = None

    def table(self, name: str) -> MeshTable | FitTable:
        return (MeshTable if self.mesh else FitTable).from_document(name, self.document)

    @property
    def summary(self) -> Document:
        """What `--json` and a request with its own pass points say of the table."""
        return mesh_summary(self.document) if self.mesh else FitTable.from_document("", self.document).summary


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
        "steps": document["steps"],
        "folds": document["folds"],
        "sha256": document["sha256"],
    }
