"""What is asked for when a via is exported to the format of other software, and what comes back."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from passpunkt.core.arrays import Floats
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note


@dataclass(frozen=True, eq=False)
class ExportRequest:
    """The options of `passpunkt tables export`."""

    format: str
    """`pipeline` (also called `proj`), `tinshift`, `ntv2`, `geojson` or `csv`."""
    path: Path | None
    """Where the file will lie, which a pipeline has to name. None if no file is written."""
    spacing: float | None = None
    """Of an NTv2 grid's nodes, in arc seconds."""
    standalone: bool = False
    """Whether a tinshift file must work without a pipeline round it."""

    def __post_init__(self) -> None:
        has_stray_spacing = self.spacing is not None and self.format != "ntv2"
        if has_stray_spacing or (self.standalone and self.format != "tinshift"):
            raise UsageError("--spacing goes with ntv2, and --standalone with tinshift", code="stray-option")

    @property
    def is_pipeline(self) -> bool:
        """Whether a PROJ pipeline is asked for, which needs no file."""
        return self.format in ("pipeline", "proj")

    def is_file(self, format: str) -> bool:
        """Return whether a file of this format is asked for, and has a path."""
        return self.format == format and self.path is not None

    def refusal(self, via_name: str) -> UsageError:
        """Return the error for a via that cannot be exported as this request asks."""
        if self.path is None or self.is_pipeline:
            return UsageError(
                "give -o and --format: a mesh has tinshift, ntv2, geojson and csv; a fit pipeline and csv; "
                "a series csv",
                code="bad-option",
            )
        return UsageError(
            "{table} cannot be exported as {form}: that is for a mesh",
            code="cannot-export",
            table=via_name,
            form=self.format,
        )


@dataclass(frozen=True, eq=False)
class Export:
    """An exported via."""

    data: bytes
    """The content of the file."""
    printed: str = ""
    """What goes to standard output, such as the pipeline that applies the file."""
    notes: Sequence[Note] = ()


def loss_note(losses: Floats) -> Note:
    """Return the note on how far an export departs from its table. `losses` are metres at trial points."""
    return Note(
        "largest loss: {largest:.4f} m (median {median:.4f} m)",
        code="export-loss",
        largest=np.nanmax(losses),
        median=np.nanmedian(losses),
    )
