"""PROJ's triangulation files ("tinshift"). One that moves positions becomes a mesh; one of heights is left to PROJ."""

import hashlib
from dataclasses import dataclass, replace

from passpunkt.core.errors import DataError
from passpunkt.core.notes import WarningNote
from passpunkt.crs import System, find_system
from passpunkt.crs.database import query_register
from passpunkt.crs.proj_strings import grid_path
from passpunkt.crs.system import height_unit_of
from passpunkt.pipeline.heights import HeightLeg, in_both_directions
from passpunkt.pipeline.leg import Ends
from passpunkt.pipeline.via import Via, ViaDescription, ViaFile, ViaKind
from passpunkt.tables.document import extent_to_dict
from passpunkt.tables.record import TableRecord
from passpunkt.vias.height_common import ProjSurface, complete_ends_of_height_table, ends_with_heights
from passpunkt.vias.mesh import MeshTable


@dataclass(frozen=True, eq=False)
class HeightTriangulation(Via):
    """A triangulation that changes heights, and leaves positions."""

    name: str
    source: System | None
    target: System | None
    text: str
    sha256: str
    forward: HeightLeg

    def describe(self) -> ViaDescription:
        return ViaDescription("heights", self.text, self.forward.accuracy, is_for_heights=True)

    def height_legs(self) -> list[HeightLeg]:
        return in_both_directions([self.forward])

    def complete_ends(self, source: System | None, target: System | None, inverse: bool) -> Ends:
        return complete_ends_of_height_table((self.source, self.target), source, target, inverse)

    def checksum(self) -> str:
        return self.sha256


class TinshiftKind(ViaKind):
    """JSON files whose `file_type` is `triangulation_file`."""

    suffixes = (".json",)

    def open_file(self, file: ViaFile) -> Via | None:
        if not isinstance(file.json, dict) or file.json.get("file_type") != "triangulation_file":
            return None
        sha256 = hashlib.sha256(file.data).hexdigest()
        if "horizontal" in file.json["transformed_components"]:
            return _open_mesh(file, sha256)
        return _open_heights(file, sha256)


def _open_mesh(file: ViaFile, sha256: str) -> MeshTable:
    """Return a triangulation as a mesh whose pass points are its vertices, numbered from 0."""
    # It loads the mesh's mathematics.
    from passpunkt.tables.tinshift import read_tinshift

    name = file.path.stem
    description, systems, vertices, mesh = read_tinshift(file.json)
    document = {
        "kind": "mesh",
        "sha256": sha256,
        "description": description,
        **systems.to_dict(),
        "valid_area": extent_to_dict(mesh.points) | {"shape": "the file's own triangles"},
        "error": {"rms": None},
        "made": {"method": "tinshift", "pass_points": len(vertices), "intermediate_points": 0},
    }
    cautions = []
    if "vertical" in file.json["transformed_components"]:
        caution = WarningNote(
            "the triangulation {name} changes heights too, and only its positions are applied",
            code="caution",
            name=name,
        )
        cautions.append(caution)
        document["cautions"] = [str(caution)]
    ids = [str(row) for row in range(len(vertices))]
    record = TableRecord("mesh", sha256, description, systems, ids, vertices, method="tinshift", cautions=cautions)
    return MeshTable(name, record, document, mesh)


def _open_heights(file: ViaFile, sha256: str) -> HeightTriangulation:
    path, document = file.path, file.json
    if document.get("fallback_strategy", "none") != "none":
        raise DataError("it would serve heights beyond its triangles; remove its fallback_strategy", code="bad-table")
    source = find_system(document["input_crs"]) if document.get("input_crs") else None
    target = find_system(document["output_crs"]) if document.get("output_crs") else None
    surface = ProjSurface(f"+proj=tinshift +file={grid_path(path)}")
    surface.load()
    accuracies = query_register(
        "SELECT accuracy FROM other_transformation WHERE instr(method_name, ?)", f"file={path.name}"
    )
    forward = HeightLeg(
        start=source.vertical if source else None,
        end=target.vertical if target else None,
        system=source and replace(source, vertical=None),
        surface=surface,
        accuracy=accuracies[0][0] if accuracies else None,
        record={"method": "height", "table": path.stem, "sha256": sha256},
        table_units=(height_unit_of(source), height_unit_of(target)),
    )
    description = str(document.get("description") or "")
    return HeightTriangulation(path.stem, *ends_with_heights(forward.system, forward), description, sha256, forward)
