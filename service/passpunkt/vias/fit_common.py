"""What the three kinds of fit share: how their steps are recorded, how far they reach, and how they are exported."""

import numpy as np

from passpunkt.core.arrays import Mask
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, Verbatim, advice
from passpunkt.pipeline.batch import Batch
from passpunkt.pipeline.export import Export
from passpunkt.pipeline.points import StepRecord
from passpunkt.vias.pass_point_table import PassPointTable


def fit_step_record(table: PassPointTable, inverse: bool) -> StepRecord:
    """Return how answers and protocols name a step through a fit that moves positions."""
    return {
        "method": "fit",
        "table": table.name,
        "sha256": table.sha256,
        "inverse": inverse,
        "model": table.record.model,
        "residuals": table.record.residuals,
    }


def mark_beyond_reach(batch: Batch, is_beyond: Mask, table_name: str, extrapolate: bool) -> None:
    """Refuse the points beyond a fit's reach; or, if the caller allows it, mark them as extrapolated."""
    name = Verbatim(table_name)
    if extrapolate:
        cause = Note(
            "extrapolated beyond twice the extent of the pass points of the fit {name}", code="extrapolated", name=name
        )
        batch.mark(np.flatnonzero(is_beyond), "extrapolated", cause)
        return
    cause = Note(
        "beyond twice the extent of the pass points of the fit {name}; {advice} computes it all the same",
        code="outside-fit",
        name=name,
        advice=advice("extrapolate"),
    )
    batch.mark(np.flatnonzero(is_beyond), "outside", cause)


def mark_folds(batch: Batch, table_name: str) -> None:
    """Refuse the points to which a fit's inverse has given NaN, because its iteration did not settle."""
    cause = Note(
        "the residuals of the fit {name} are so large here that it cannot be inverted",
        code="fold",
        name=Verbatim(table_name),
    )
    batch.mark(np.flatnonzero(np.isnan(batch.east)), "ambiguous", cause)


def pipeline_export(pipeline: str) -> Export:
    """Return the export of a fit as a PROJ pipeline, which is both printed and written."""
    note = Note("other software will not refuse points far from the pass points", code="export-limit")
    return Export(f"{pipeline}\n".encode(), pipeline, [note])


def residuals_cannot_be_exported(table_name: str) -> UsageError:
    """Return the refusal of a pipeline for a fit that distributes its residuals."""
    return UsageError(
        "{table} spreads its residuals, which no PROJ step does: make it with --residuals none",
        code="cannot-export",
        table=table_name,
    )


def wrong_format_for_heights() -> UsageError:
    """Return the refusal of an export that a fit with heights does not have."""
    return UsageError(
        "a plain fit goes to --format pipeline, and heights over an area to --format tinshift with -o",
        code="cannot-export",
    )
