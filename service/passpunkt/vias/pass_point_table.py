"""What meshes and fits share as vias: all are made from pass points, and work between two planes."""

from dataclasses import dataclass, field, replace

import numpy as np

from passpunkt.core.arrays import Box
from passpunkt.core.notes import Note, Verbatim, WarningNote, quoted_list
from passpunkt.crs import System
from passpunkt.pipeline.export import Export, ExportRequest
from passpunkt.pipeline.leg import Leg, on_same_datum
from passpunkt.pipeline.via import Via, ViaDescription, catalogue_entry
from passpunkt.tables.document import Document
from passpunkt.tables.record import PASS_POINT_COLUMNS, Planes, TableRecord
from passpunkt.text.standard_csv import csv_bytes


@dataclass(frozen=True, eq=False, repr=False)
class PassPointTable(Via):
    """A transformation that is made from pass points. It serves as the `via` of a `Transformer`."""

    name: str
    record: TableRecord
    document: Document
    """The table's file as JSON, for showing it. A mesh leaves its large members out."""
    source: System | None = field(init=False)
    target: System | None = field(init=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "source", self.record.systems.source)
        object.__setattr__(self, "target", self.record.systems.target)

    def __repr__(self) -> str:
        return f"<{self.record.kind} {self.name!r} of {len(self.ids)} pass points>"

    @property
    def planes(self) -> Planes:
        """The systems between which its own arithmetic works: one projection in metres, on the two datums."""
        return self.record.systems.planes

    @property
    def ids(self) -> list[str]:
        """The ids of the pass points."""
        return self.record.ids

    @property
    def sha256(self) -> str:
        """The checksum of the table's document."""
        return self.record.sha256

    @property
    def accuracy(self) -> float | None:
        """The RMS error of a transformed point in metres, or None where nothing checks the table."""
        return self.record.accuracy

    @property
    def suspects(self) -> list[str]:
        """The ids of the pass points that look like blunders."""
        return [suspect.id for suspect in self.record.suspects]

    @property
    def summary(self) -> Document:
        """The parameters, residuals and checks, as `passpunkt tables fit --json` prints them."""
        raise NotImplementedError

    @property
    def notes(self) -> list[str]:
        """What a user of the table should know, as sentences."""
        return [str(note) for note in self.warnings]

    @property
    def warnings(self) -> list[Note]:
        """What every use of the table must say."""
        warnings = []
        if self.suspects:
            warnings.append(
                WarningNote(
                    "the {kind} {name} holds suspect pass points, which may spoil the result: {suspects}",
                    code="suspects-in-table",
                    kind=self.record.kind,
                    name=Verbatim(self.name),
                    suspects=quoted_list(self.suspects),
                )
            )
        return [*warnings, *self.record.cautions]

    def describe(self) -> ViaDescription:
        return ViaDescription(self.record.kind, self.record.description, self.accuracy, has_pass_points=True)

    def checksum(self) -> str:
        return self.sha256

    def legs_between(self, source: System | None, target: System | None, inverse: bool) -> list[Leg]:
        """Return the legs from the source to the target. For a side that is a site grid, the caller's word is taken."""
        if self.source and self.target:
            return super().legs_between(source, target, inverse)
        for leg in self.legs():
            fits_source = leg.entry is None or on_same_datum(leg.entry, source)
            fits_target = leg.exit is None or on_same_datum(leg.exit, target)
            if fits_source and fits_target and (leg.inverse or not inverse):
                site_extent = self._site_extent(leg.inverse)
                return [replace(leg, entry=leg.entry or source, exit=leg.exit or target, site_extent=site_extent)]
        return []

    def _site_extent(self, on_target_side: bool) -> Box:
        """Return where the points of a site grid are expected: within twice the extent of the pass points."""
        points = self.record.target_points if on_target_side else self.record.source_points
        return Box.around(points, float(np.abs(points - points.mean()).max()))

    def details(self) -> Document:
        pass_points = [dict(zip(("id", *PASS_POINT_COLUMNS), row, strict=True)) for row in self._pass_point_rows()]
        return self.document | catalogue_entry(self) | {"pass_points": pass_points}

    def _pass_point_rows(self) -> list[list[object]]:
        return [[name, *numbers] for name, numbers in zip(self.ids, self.record.given.tolist(), strict=True)]

    def export(self, request: ExportRequest) -> Export:
        """Return the pass points as CSV, or the transformation in another format; with the table's warnings."""
        if request.format != "csv":
            exported = self.export_transformation(request)
        elif request.path:
            exported = Export(csv_bytes(["id", *PASS_POINT_COLUMNS], self._pass_point_rows()))
        else:
            raise request.refusal(self.name)
        return replace(exported, notes=[*exported.notes, *self.warnings])

    def export_transformation(self, request: ExportRequest) -> Export:
        """Return the transformation itself in the format of other software."""
        raise request.refusal(self.name)
