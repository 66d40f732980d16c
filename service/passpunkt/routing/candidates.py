"""What could serve as a via, and the refusals that list it."""

from contextlib import suppress
from typing import TypedDict

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note, advice, join_notes
from passpunkt.crs import System
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.crs.operations import Operation, operations_between
from passpunkt.options import RouteOptions
from passpunkt.routing.datum_steps import has_way_to_wgs84
from passpunkt.routing.directions import steps_through
from passpunkt.routing.height_planning import height_vias
from passpunkt.tables.heights import HeightVia
from passpunkt.vias.catalogue import Catalogue
from passpunkt.vias.chain import Table
from passpunkt.vias.height_fit import HeightTable
from passpunkt.vias.series import SeriesTable


class Candidate(TypedDict):
    via: str
    accuracy: float | None
    kind: str
    description: str
    missing: list[str]


def candidates(source: System, target: System, catalogue: Catalogue) -> list[Candidate]:
    """The tables, grids and operations that are known to lead from one to the other, the most accurate first."""
    source, target = as_geographic_3d(source), as_geographic_3d(target)
    vias: list[Table | Operation] = [one for one in catalogue.tables.values() if not isinstance(one, SeriesTable)]
    for code in operations_between(source, target) if source.datum != target.datum else ():
        with suppress(UsageError):
            vias.append(catalogue.operation(code))
    found: list[Candidate] = []
    for via in vias:
        if not isinstance(via, HeightVia | HeightTable) and (
            steps := steps_through(via, RouteOptions(source=source, target=target))
        ):
            if isinstance(via, Operation):
                kind, text, missing = "operation", via.description, list(via.missing)
            else:
                kind, text, missing = via.document["kind"], via.document["description"], []
            found.append(
                Candidate(via=via.name, accuracy=steps[0].accuracy, kind=kind, description=text, missing=missing)
            )
    if (source.to_wgs84 or target.to_wgs84) and has_way_to_wgs84(source) and has_way_to_wgs84(target):
        text = "the seven parameters in the systems' own definitions"
        found.append(Candidate(via="towgs84", accuracy=None, kind="operation", description=text, missing=[]))
    return sorted(found, key=_rank)


def _rank(one: Candidate) -> tuple[bool, bool, float]:
    return bool(one["missing"]), one["accuracy"] is None, one["accuracy"] or 0


def height_candidates(source: System, target: System, catalogue: Catalogue) -> list[Candidate]:
    found = (
        Candidate(
            via=via.name,
            accuracy=via.accuracy,
            kind="height",
            description=via.document["description"],
            missing=list(via.ways[0].missing),
        )
        for via in height_vias(source, target, catalogue)
    )
    return sorted(found, key=_rank)


def _height_offer(found: list[Candidate]) -> Note:
    if not found:
        return Note("Nothing known joins the heights: make a table of heights from benchmarks.", code="no-candidate")
    return join_notes([Note("For the heights, these could serve:", code="candidate"), *map(_offer, found)], "\n  ")


def height_refusal(source: System, target: System, catalogue: Catalogue) -> UsageError:
    return UsageError(
        "name a via from {one} to {other}. {offer}",
        code="via-needed",
        advice=advice("via", "NAME"),
        candidates=(found := height_candidates(source, target, catalogue)),
        one=source.vertical,
        other=target.vertical,
        offer=_height_offer(found),
    )


def _offer(one: Candidate) -> Note:
    via, text, missing = one["via"], one["description"] or one["kind"], ", ".join(one["missing"])
    accuracy = "unknown" if one["accuracy"] is None else f"{one['accuracy']:.2g} m"
    if missing:
        return Note(
            "{via}: {text}, accuracy {accuracy} (needs the missing grid {missing})",
            code="candidate",
            via=via,
            text=text,
            accuracy=accuracy,
            missing=missing,
        )
    return Note("{via}: {text}, accuracy {accuracy}", code="candidate", via=via, text=text, accuracy=accuracy)


def datum_refusal(source: System, target: System, catalogue: Catalogue) -> UsageError:
    if found := candidates(source, target, catalogue):
        offer = join_notes([Note("These could serve:", code="candidate"), *map(_offer, found)], "\n  ")
    else:
        offer = Note(
            "Nothing known joins them: make a fit or a mesh from pass points or, if the datums may be taken as "
            "equal, give via none.",
            code="no-candidate",
        )
    if lifts := height_candidates(source, target, catalogue):
        offer, found = join_notes([offer, _height_offer(lifts)], "\n"), found + lifts
    return UsageError(
        "{source} and {target} lie on different datums, so name a mesh, grid or EPSG operation with via. {offer}",
        code="via-needed",
        advice=advice("via", "NAME"),
        candidates=found,
        source=source,
        target=target,
        offer=offer,
    )
