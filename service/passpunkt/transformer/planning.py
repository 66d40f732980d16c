"""Choose the steps from a source to a target. A change of datum is never chosen, only followed."""

from contextlib import suppress

from passpunkt.errors import UsageError
from passpunkt.series import TOLERANCE
from passpunkt.systems import System
from passpunkt.systems.datums import joined
from passpunkt.systems.operations import Operation, operations_between
from passpunkt.tables.catalogue import Assumption, Catalogue, Via
from passpunkt.tables.fit_table import FitTable
from passpunkt.tables.grids import Grid
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.series_table import SeriesTable
from passpunkt.transformer.batch import Facts
from passpunkt.transformer.choices import NO_OFFSET, Choices
from passpunkt.transformer.datum_steps import (
    EqualDatums,
    GridStep,
    OperationStep,
    Realisation,
    SevenParameters,
    has_way_to_wgs84,
)
from passpunkt.transformer.links import Link, choose_link, links_between
from passpunkt.transformer.steps import Conversion, Identity, Offset, SeriesStep, SourceCheck, Step, ZoneCheck


def plan(
    source: System | None, target: System | None, via: Via | None, choices: Choices, catalogue: Catalogue
) -> list[Step]:
    """The checks and the steps, in order."""
    if choices.method != "table" and not isinstance(via, MeshTable):
        raise UsageError(f"method {choices.method} needs a mesh as via")
    steps: list[Step] = [Offset(choices.source_offset, added=False)] if choices.source_offset != NO_OFFSET else []
    steps.append(SourceCheck(None if choices.skip_area_check else source, choices))
    steps += _moves(source, target, via, choices, catalogue)
    if target and target.zone and not choices.skip_area_check:
        steps.append(ZoneCheck(target))
    if choices.target_offset != NO_OFFSET:
        steps.append(Offset(choices.target_offset, added=True))
    return steps


def _moves(
    source: System | None, target: System | None, via: Via | None, choices: Choices, catalogue: Catalogue
) -> list[Step]:
    if via is not None and not isinstance(via, Assumption):
        link = choose_link(source, target, via, choices.inverse)
        before, after = _on_one_datum(source, link.entry, catalogue), _on_one_datum(link.exit, target, catalogue)
        return [*before, _through(via, link, choices), *after]
    assert source is not None and target is not None
    if choices.inverse:
        raise UsageError("inverse turns a table, grid or operation round; without one, exchange source and target")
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
                return [SeriesStep(table), *doubt]
    return [Conversion(source, target), *doubt]


def _through(via: Via, link: Link, choices: Choices) -> Step:
    # These load their mathematics, which a plain zone change need not wait for.
    from passpunkt.transformer.fit_step import FitStep
    from passpunkt.transformer.mesh_step import MeshStep

    if isinstance(via, MeshTable):
        if choices.method != "table" and link.entry and link.entry.geographic:
            raise UsageError(f"Blaß's formulas need a conformal plane, and the mesh {via.name} is in degrees")
        return MeshStep(via, link.inverse, choices.extrapolate, choices.method)
    if isinstance(via, FitTable):
        return FitStep(via, link.inverse, choices.extrapolate)
    if isinstance(via, SeriesTable):
        return SeriesStep(via)
    if isinstance(via, Operation):
        return OperationStep(via, link.inverse, not choices.skip_area_check)
    assert isinstance(via, Grid) and link.entry is not None and link.exit is not None
    return GridStep(via, link.entry, link.exit, link.inverse, link.accuracy)


def candidates(source: System, target: System, catalogue: Catalogue) -> list[Facts]:
    """The tables, grids and operations that are known to lead from one to the other, the most accurate first."""
    vias: list[Via] = [table for table in catalogue.tables.values() if not isinstance(table, SeriesTable)]
    for code in operations_between(source, target) if source.datum != target.datum else ():
        with suppress(UsageError):
            vias.append(catalogue.operation(code))
    found = []
    for via in vias:
        if not isinstance(via, Assumption) and (links := links_between(source, target, via)):
            if isinstance(via, Operation):
                facts: Facts = {"kind": "operation", "description": via.description, "missing": list(via.missing)}
            else:
                facts = {"kind": via.document["kind"], "description": via.document["description"], "missing": []}
            found.append({"via": via.name, "accuracy": links[0].accuracy} | facts)
    if (source.to_wgs84 or target.to_wgs84) and has_way_to_wgs84(source) and has_way_to_wgs84(target):
        description = "the seven parameters in the systems' own definitions"
        found.append(
            {"via": "towgs84", "accuracy": None, "kind": "operation", "description": description, "missing": []}
        )
    return sorted(found, key=lambda one: (bool(one["missing"]), one["accuracy"] is None, one["accuracy"] or 0))


def _datum_refusal(source: System, target: System, catalogue: Catalogue) -> UsageError:
    found = candidates(source, target, catalogue)
    lines = [
        f"\n  {one['via']}: {one['description'] or one['kind']}, accuracy "
        + ("unknown" if one["accuracy"] is None else f"{one['accuracy']:.2g} m")
        + (f" (needs the missing grid {', '.join(one['missing'])})" if one["missing"] else "")
        for one in found
    ]
    otherwise = "make a fit or a mesh from pass points or, if the datums may be taken as equal, give via none."
    offer = "These could serve:" + "".join(lines) if lines else f"Nothing known joins them: {otherwise}"
    return UsageError(
        f"{source} and {target} lie on different datums, so name a mesh, grid or EPSG operation with via. {offer}",
        candidates=found,
    )
