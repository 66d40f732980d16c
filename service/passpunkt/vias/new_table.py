"""A table that has just been made of pass points, with the working behind it."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING

from passpunkt.tables.document import Document
from passpunkt.tables.mesh_document import mesh_summary
from passpunkt.tables.pass_points import ProjectedPassPoints
from passpunkt.tables.point_residuals import PointResiduals
from passpunkt.tables.record import BuildRecord
from passpunkt.vias.loading import table_from_document
from passpunkt.vias.pass_point_table import PassPointTable

if TYPE_CHECKING:
    from passpunkt.numerics.mesh.build import NewMesh


@dataclass(frozen=True, eq=False)
class NewTable:
    """A new table's document, and what its protocol shows beside it."""

    document: Document
    pass_points: ProjectedPassPoints
    mesh: "NewMesh | None" = None
    """For a mesh, all that was learnt in building it."""
    check_points: PointResiduals | None = None
    """Their residuals, if the recipe names any. They are no part of the table."""
    _tables: dict[str, PassPointTable] = field(default_factory=dict, init=False)

    @cached_property
    def record(self) -> BuildRecord:
        """What went into the table, and what was found in its pass points."""
        return BuildRecord.parse(self.document)

    def table(self, name: str) -> PassPointTable:
        """Return the table as a via under this name. It is the same object each time, so routes can be shared."""
        if name not in self._tables:
            table = table_from_document(name, self._with_check_points)
            assert isinstance(table, PassPointTable)
            self._tables[name] = table
        return self._tables[name]

    @property
    def _with_check_points(self) -> Document:
        return self.document | {"check_points": self.check_points.to_list() if self.check_points else []}

    @cached_property
    def summary(self) -> Document:
        """What `--json`, and a request with its own pass points, say of the table."""
        if self.mesh:
            # This spares reading a large mesh back.
            return mesh_summary(self._with_check_points)
        return self.table("").summary
