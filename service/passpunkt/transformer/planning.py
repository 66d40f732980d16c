"""Choose the steps from a source to a target. A change of datum is never chosen, only followed."""

from contextlib import suppress
from typing import TypedDict

from passpunkt.errors import UsageError
from passpunkt.notes import Note, advice, in_turn
from passpunkt.options import RouteOptions
from passpunkt.options.groups import NO_OFFSET
from passpunkt.series import TOLERANCE
from passpunkt.systems import System
from passpunkt.systems.datums import joined
from passpunkt.systems.operations import Operation, operations_between
from passpunkt.systems.whereabouts import Whereabouts
from passpunkt.tables.catalogue import Assumption, Catalogue, Table
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.series_table import SeriesTable
from passpunkt.transformer.area_steps import SourceCheck, TargetCheck
from passpunkt.transformer.datum_steps import EqualDatums, Realisation, SevenParameters, has_way_to_wgs84
from passpunkt.transformer.directions import choose_step, step_through, steps_through
from passpunkt.transformer.steps import Conversion, Identity, Offset, Step, Unit


class Candidate(TypedDict):
    via: str
    accuracy: float | None
    kind: str
    description: str
    missing: list[str]


def plan(options: RouteOptions, catalogue: Catalogue) -> list[Step]:
    """The checks and the steps, in order."""
    source, target = options.source, options.target
    if options.method != "table" and not isinstance(options.via, MeshTable):
        raise UsageError("method {method} needs a mesh as via", code="stray-option", method=options.method)
    where, steps = whereabouts_of(options), list[Step]()
    steps += [Unit(options.source_unit, source, written=False)] if options.source_unit else []
    steps += [Offset(options.source_offset, added=False)] if options.source_offset != NO_OFFSET else []
    steps += [SourceCheck(where), *_moves(options, catalogue)]
    steps += [TargetCheck(target, where)] if target and where.checked else []
    steps += [Offset(options.target_offset, added=True)] if options.target_offset != NO_OFFSET else []
    steps += [Unit(options.target_unit, target, written=True)] if options.target_unit else []
    return steps


def whereabouts_of(options: RouteOptions) -> Whereabouts:
    """Of the given points."""
    return Whereabouts(
        options.source,
        options.source_offset,
        "source",
        options.mixed_zones,
        None,
        not options.skip_area_check,
        options.source_unit,
        options.target,
    )


def _moves(options: RouteOptions, catalogue: Catalogue) -> list[Step]:
    source, target, via = options.source, options.target, options.via
    if via is not None and not isinstance(via, Assumption):
        (step := choose_step(via, options)).prepare()
        return [*_on_one_datum(source, step.entry, catalogue), step, *_on_one_datum(step.exit, target, catalogue)]
    assert source is not None and target is not None
    if options.inverse:
        raise UsageError(
            "inverse turns a table, grid or operation round; without one, exchange source and target",
            code="stray-option",
        )
    if via is not None:
        return [(EqualDatums if via.name == "none" else SevenParameters)(source, target)]
    if not joined(source.datum, target.datum):
        raise _datum_refusal(source, target, catalogue)
    return _on_one_datum(source, target, catalogue) or [Identity(source)]


def _on_one_datum(source: System | None, target: System | None, catalogue: Catalogue) -> list[Step]:
    if source is None or target is None or source == target:
        return []
    doubt: list[Step] = [Realisation(source, target)] if source.datum != target.datum else []
    if source.mercator and target.mercator:
        # Zones on opposite sides of the earth have no series.
        with suppress(UsageError):
            if (table := catalogue.series(source, target)).accuracy <= TOLERANCE:
                return [step_through(table, source, target, table.accuracy, RouteOptions()), *doubt]
    return [Conversion(source, target), *doubt]


def candidates(source: System, target: System, catalogue: Catalogue) -> list[Candidate]:
    """The tables, grids and operations that are known to lead from one to the other, the most accurate first."""
    vias: list[Table | Operation] = [one for one in catalogue.tables.values() if not isinstance(one, SeriesTable)]
    for code in operations_between(source, target) if source.datum != target.datum else ():
        with suppress(UsageError):
            vias.append(catalogue.operation(code))
    found: list[Candidate] = []
    for via in vias:
        if steps := steps_through(via, RouteOptions(source=source, target=target)):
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
    return sorted(found, key=lambda one: (bool(one["missing"]), one["accuracy"] is None, one["accuracy"] or 0))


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


def _datum_refusal(source: System, target: System, catalogue: Catalogue) -> UsageError:
    if found := candidates(source, target, catalogue):
        offer = in_turn([Note("These could serve:", code="candidate"), *map(_offer, found)], "\n  ")
    else:
        offer = Note(
            "Nothing known joins them: make a fit or a mesh from pass points or, if the datums may be taken as "
            "equal, give via none.",
            code="no-candidate",
        )
    return UsageError(
        "{source} and {target} lie on different datums, so name a mesh, grid or EPSG operation with via. {offer}",
        code="via-needed",
        advice=advice("via", "NAME"),
        candidates=found,
        source=source,
        target=target,
        offer=offer,
    )
