"""Choose the steps from a source to a target. A change of datum is never chosen, only followed."""

from contextlib import suppress
from dataclasses import dataclass

from passpunkt.errors import UsageError
from passpunkt.series import TOLERANCE
from passpunkt.systems import System
from passpunkt.systems.operations import Operation, operations_between
from passpunkt.tables.catalogue import Catalogue, Via
from passpunkt.tables.grids import Grid
from passpunkt.tables.mesh_table import MeshTable
from passpunkt.tables.series_table import SeriesTable
from passpunkt.transformer.batch import Facts
from passpunkt.transformer.mesh_step import MeshStep
from passpunkt.transformer.steps import (
    Conversion,
    GridStep,
    Identity,
    OperationStep,
    SeriesStep,
    SourceCheck,
    Step,
    ZoneCheck,
)


@dataclass(frozen=True)
class Choices:
    """The options that bear on the steps."""

    inverse: bool
    extrapolate: bool
    skip_area_check: bool
    method: str


@dataclass(frozen=True)
class Link:
    """One way through a `via`."""

    entry: System | None
    exit: System | None
    inverse: bool
    accuracy: float | None


def settle_ends(
    source: System | None, target: System | None, via: Via | None, inverse: bool
) -> tuple[System | None, System | None]:
    """Fill in what `via` implies of a missing source or target."""
    if via and via.source and via.target and not (source and target):
        start, end = (via.target, via.source) if inverse else (via.source, via.target)
        given = source or target
        expected, opposite = (start, end) if source else (end, start)
        if (
            given
            and not inverse
            and given != expected
            and (given == opposite or given.datum == opposite.datum != expected.datum)
        ):
            start, end = end, start
        return source or start, target or end
    if not (source and target) and not (isinstance(via, MeshTable) and source is None and target is None):
        reason = f"{via.name} does not name its systems, so give" if via else "give"
        raise UsageError(f"{reason} both a source and a target system (--from and --to)")
    return source, target


def _links(source: System, target: System, via: Via) -> list[Link]:
    """The ways through `via` that start on the source's datum and end on the target's."""
    uses: list[tuple[System | None, System | None, float | None]]
    if isinstance(via, Grid):
        uses = list(via.uses_between(source, target))
    else:
        uses = [(*via.planes, via.accuracy) if isinstance(via, MeshTable) else (via.source, via.target, via.accuracy)]
    links = [Link(start, end, False, accuracy) for start, end, accuracy in uses]
    if not isinstance(via, SeriesTable):
        links += [Link(end, start, True, accuracy) for start, end, accuracy in uses]
    return [
        way
        for way in links
        if way.entry and way.exit and (way.entry.datum, way.exit.datum) == (source.datum, target.datum)
    ]


def _choose_link(source: System | None, target: System | None, via: Via, inverse: bool) -> Link:
    if source is None or target is None or (isinstance(via, MeshTable) and via.source is None):
        return Link(source, target, inverse, via.accuracy)
    links = _links(source, target, via)
    if (
        isinstance(via, Grid)
        and not via.uses
        and source.datum != target.datum
        and inverse
        and links
        and not links[0].inverse
    ):
        # Where the ellipsoids cannot tell the direction, the flag does.
        links = _links(target, source, via)
        links = [Link(way.exit, way.entry, True, None) for way in links if not way.inverse]
    if not links:
        joins = f"leads from {via.source} to {via.target}" if via.source else "is made for other ellipsoids"
        raise UsageError(f"{via.name} {joins}, so it cannot lead from {source} to {target}")
    # On one datum both ways fit, and only the flag or the very systems of the table tell them apart.
    turned = inverse or (source != target and (source, target) == (via.target, via.source))
    chosen = next((way for way in links if way.inverse == turned), links[0])
    if inverse and (not chosen.inverse or (source != target and (source, target) == (via.source, via.target))):
        raise UsageError(
            f"from {source} to {target}, {via.name} runs forwards: leave out inverse, or exchange the systems"
        )
    return chosen


def _on_one_datum(source: System | None, target: System | None, catalogue: Catalogue) -> list[Step]:
    if source is None or target is None or source == target:
        return []
    if source.mercator and target.mercator:
        # Zones on opposite sides of the earth have no series.
        with suppress(UsageError):
            if (table := catalogue.series(source, target)).accuracy <= TOLERANCE:
                return [SeriesStep(table)]
    return [Conversion(source, target)]


def _through(via: Via, link: Link, choices: Choices) -> Step:
    if isinstance(via, MeshTable):
        if choices.method != "table" and link.entry and link.entry.geographic:
            raise UsageError(f"Blaß's formulas need a conformal plane, and the mesh {via.name} is in degrees")
        return MeshStep(via, link.inverse, choices.extrapolate, choices.method)
    if isinstance(via, SeriesTable):
        return SeriesStep(via)
    if isinstance(via, Operation):
        _ = via.proj
        return OperationStep(via, link.inverse, not choices.skip_area_check)
    assert link.entry is not None and link.exit is not None
    return GridStep(via, link.entry, link.exit, link.inverse, link.accuracy)


def plan(
    source: System | None, target: System | None, via: Via | None, choices: Choices, catalogue: Catalogue
) -> list[Step]:
    """The checks and the steps, in order."""
    if choices.method != "table" and not isinstance(via, MeshTable):
        raise UsageError(f"method {choices.method} needs a mesh as via")
    if via is not None:
        link = _choose_link(source, target, via, choices.inverse)
        before, after = (_on_one_datum(source, link.entry, catalogue), _on_one_datum(link.exit, target, catalogue))
        moves = [*before, _through(via, link, choices), *after]
    else:
        assert source is not None and target is not None
        if choices.inverse:
            raise UsageError("inverse turns a via round; without one, exchange source and target")
        if source.datum != target.datum:
            raise _datum_refusal(source, target, catalogue)
        moves = _on_one_datum(source, target, catalogue) or [Identity(source)]
    if choices.skip_area_check:
        return [SourceCheck(None), *moves]
    return [SourceCheck(source), *moves, *([ZoneCheck(target)] if target and target.zone else [])]


def candidates(source: System, target: System, catalogue: Catalogue) -> list[Facts]:
    """The meshes, grids and operations that could lead from one to the other, the most accurate first."""
    vias: list[Via] = [table for table in catalogue.tables.values() if not isinstance(table, SeriesTable)]
    for code in operations_between(source, target) if source.datum != target.datum else ():
        with suppress(UsageError):
            vias.append(catalogue.operation(code))
    found = []
    for via in vias:
        if links := _links(source, target, via):
            if isinstance(via, Operation):
                facts: Facts = {"kind": "operation", "description": via.description, "missing": list(via.missing)}
            else:
                facts = {"kind": via.document["kind"], "description": via.document["description"], "missing": []}
            found.append({"via": via.name, "accuracy": links[0].accuracy} | facts)
    return sorted(found, key=lambda one: (bool(one["missing"]), one["accuracy"] is None, one["accuracy"] or 0))


def _datum_refusal(source: System, target: System, catalogue: Catalogue) -> UsageError:
    found = candidates(source, target, catalogue)
    lines = [
        f"\n  {one['via']}: {one['description'] or one['kind']}, accuracy "
        + ("unknown" if one["accuracy"] is None else f"{one['accuracy']:.2g} m")
        + (f" (needs the missing grid {', '.join(one['missing'])})" if one["missing"] else "")
        for one in found
    ]
    offer = (
        "These could serve:" + "".join(lines) if lines else "Nothing known joins them: build a mesh from pass points."
    )
    return UsageError(
        f"{source} and {target} lie on different datums, so name a mesh, grid or EPSG operation with via. {offer}",
        candidates=found,
    )
