"""Which way a request runs through its via. The via's datums fix that, and a request against them is refused."""

from dataclasses import replace
from typing import Any, cast

from passpunkt.core.arrays import Box
from passpunkt.core.errors import UsageError
from passpunkt.core.notes import advice
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.datums import same_datum
from passpunkt.crs.lookup import geographic_base
from passpunkt.crs.operations import Operation
from passpunkt.options import RouteOptions
from passpunkt.pipeline.steps import SeriesStep, ViaStep
from passpunkt.routing.datum_steps import GridStep, OperationStep, PlaneGridStep
from passpunkt.routing.fit_step import FitStep, SpaceStep
from passpunkt.tables.grids import Grid
from passpunkt.tables.heights import HeightVia
from passpunkt.tables.plane_grids import PlaneGrid
from passpunkt.vias.chain import Assumption, Via, ViaChain
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable
from passpunkt.vias.mesh import MeshTable
from passpunkt.vias.pass_point_table import PassPointTable
from passpunkt.vias.series import SeriesTable


def step_through(
    via: Via, entry: System | None, exit: System | None, accuracy: float | None, options: RouteOptions
) -> ViaStep:
    """Forwards."""
    if isinstance(via, MeshTable):
        # It loads mathematics that a plain zone change need not wait for.
        from passpunkt.routing.mesh_step import MeshStep

        return MeshStep(entry, exit, False, accuracy, options, via)
    kinds: dict[type, Any] = {
        FitTable: FitStep,
        Helmert3DTable: SpaceStep,
        SeriesTable: SeriesStep,
        Operation: OperationStep,
        Grid: GridStep,
        PlaneGrid: PlaneGridStep,
    }
    return kinds[type(via)](entry, exit, False, accuracy, options, via)


def _meets(end: System | None, system: System | None) -> bool:
    """A side without a system, such as a site grid, meets only a side without one."""
    return end is system if end is None or system is None else same_datum(end.datum, system.datum)


def _nearness(system: System | None, end: System | None) -> int:
    """3 for the same system, 2 for the same datum, 1 for ETRS89 and a realisation of it, else 0."""
    if system is None or end is None:
        return 0
    return same_horizontal(system, end) + (system.datum == end.datum) + same_datum(system.datum, end.datum)


def settle_ends(options: RouteOptions) -> tuple[System | None, System | None]:
    """Fill in what `via` implies of a missing source or target."""
    source, target, via, inverse = options.source, options.target, options.via, options.inverse
    via = via.via if isinstance(via, HeightTable) else via
    if source and target:
        return source, target
    missing = advice("target" if source else "source", "SYS")
    if via is None:
        raise UsageError("give both a source and a target system (--from and --to)", code="no-system", advice=missing)
    if isinstance(via, ViaChain) and isinstance(via.links[0 if target else -1], PassPointTable):
        first, last = via.links[0], via.links[-1]
        return source or first.source, target or last.target
    if isinstance(via, HeightVia) and via.is_table and (source or target or not via.source):
        return source or (target and replace(target, vertical=None)), target or (
            source and replace(source, vertical=None)
        )
    if not (isinstance(via, PassPointTable) or (via.source and via.target)):
        raise UsageError(
            "{via} does not name its systems, so give both a source and a target system (--from and --to)",
            code="no-system",
            advice=missing,
            via=via.name,
        )
    start, end = (via.target, via.source) if inverse else (via.source, via.target)
    given, expected, opposite = (source, start, end) if source else (target, end, start)
    if not inverse and _nearness(given, opposite) > _nearness(given, expected):
        start, end = end, start
    return source or start, target or end


def _all_steps(via: Via, options: RouteOptions) -> list[ViaStep]:
    if isinstance(via, Grid):
        steps = [step_through(via, *use, options) for use in via.uses]
    else:
        start, end = via.planes if isinstance(via, PassPointTable) else (via.source, via.target)
        steps = [step_through(via, start, end, via.accuracy, options)]
    return steps if isinstance(via, SeriesTable) else steps + [step.turned() for step in steps]


def steps_through(via: Via, options: RouteOptions) -> list[ViaStep]:
    """The ways through `via` that start on the source's datum and end on the target's."""
    return [
        step
        for step in _all_steps(via, options)
        if _meets(step.entry, options.source) and _meets(step.exit, options.target)
    ]


def step_onwards(via: Via, options: RouteOptions) -> ViaStep:
    """For a link within a chain: the way through it that starts on the source's datum."""
    here = options.source
    steps = [] if isinstance(via, Assumption) else [one for one in _all_steps(via, options) if _meets(one.entry, here)]
    steps = [step for step in steps if step.exit]
    if not steps:
        raise UsageError("{via} does not lead on from {here}", code="no-chain", via=via.name, here=_called(here))
    return max(steps, key=lambda step: _nearness(here, step.entry))


def _unproven_steps(source: System, target: System, grid: Grid, options: RouteOptions) -> list[ViaStep]:
    """The ways that the header of a grid with unknown datums does not rule out."""
    ways = ((False, (source, target)), (True, (target, source)))
    step = step_through(grid, geographic_base(source), geographic_base(target), None, options)
    return [replace(step, inverse=inverse) for inverse, ends in ways if grid.could_lead(*ends)]


def _half_named_step(table: PassPointTable, options: RouteOptions) -> ViaStep:
    """A table does not know one of its systems, or either. There the caller's word is taken."""
    source, target, inverse, (entry, exit_) = options.source, options.target, options.inverse, table.planes
    fits_forwards = (entry is None or _meets(entry, source)) and (exit_ is None or _meets(exit_, target))
    fits_backwards = (exit_ is None or _meets(exit_, source)) and (entry is None or _meets(entry, target))
    if not fits_backwards if inverse else not (fits_forwards or fits_backwards):
        raise _contradiction(source, target, table)
    backwards = inverse or not fits_forwards
    entry, exit_ = (exit_, entry) if backwards else (entry, exit_)
    step = step_through(cast(Via, table), entry or source, exit_ or target, table.accuracy, options)
    return replace(step, inverse=backwards)


def choose_step(via: Via, options: RouteOptions) -> ViaStep:
    if isinstance(via, PassPointTable) and not (via.source and via.target):
        return _half_named_step(via, options)
    source, target, inverse = options.source, options.target, options.inverse
    assert source is not None and target is not None
    unproven = isinstance(via, Grid) and not via.uses
    steps = _unproven_steps(source, target, cast(Grid, via), options) if unproven else steps_through(via, options)
    if not steps:
        raise _contradiction(source, target, via)

    def nearness(step: ViaStep) -> int:
        start, end = (via.target, via.source) if step.inverse else (via.source, via.target)
        exact = same_horizontal(source, start) and same_horizontal(target, end)
        return exact + sum(
            one is not None and one.datum == other.datum for one, other in ((step.entry, source), (step.exit, target))
        )

    # Where both ways fit, the very datums and systems of the via tell them apart; failing that, the flag.
    nearest = [step for step in steps if nearness(step) == max(map(nearness, steps))]
    if (
        len({step.inverse for step in nearest}) > 1
        and isinstance(via, Operation)
        and via.source.datum != via.target.datum
    ):
        raise UsageError(
            "{via} leads from {source} to {target}, but {other_source} and {other_target} need no via",
            code="wrong-via",
            via=via.name,
            source=via.source,
            target=via.target,
            other_source=source,
            other_target=target,
        )
    chosen = next((step for step in nearest if step.inverse == inverse), nearest[0])
    if inverse and not chosen.inverse:
        raise UsageError(
            "from {source} to {target}, {via} runs forwards: leave out inverse, or exchange the systems",
            code="wrong-via",
            source=source,
            target=target,
            via=via.name,
        )
    return chosen


def surroundings(options: RouteOptions) -> Box | None:
    """Where points of a site grid should lie, as the via's pass points tell."""
    if isinstance(via := options.via, PassPointTable) and not isinstance(via, HeightTable):
        return via.surroundings(choose_step(via, options).inverse)
    return None


def _called(system: System | None) -> str:
    return f"{system} ({system.crs.name})" if system else "a system without a name"


def _contradiction(source: System | None, target: System | None, via: Via | PassPointTable) -> UsageError:
    start, end = via.header.systems if isinstance(via, Grid) and not via.uses else (via.source, via.target)
    if not (start or end):
        return UsageError(
            "{via} is made for other ellipsoids, so it cannot lead from {source} to {target}",
            code="wrong-via",
            via=via.name,
            source=_called(source),
            target=_called(target),
        )
    return UsageError(
        "{via} leads from {start} to {end}, so it cannot lead from {source} to {target}",
        code="wrong-via",
        via=via.name,
        start=_called(start),
        end=_called(end),
        source=_called(source),
        target=_called(target),
    )
