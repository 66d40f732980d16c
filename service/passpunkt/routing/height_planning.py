"""Follow a height along a chain: which way it runs through a via, and what each change of datum does to it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace

from passpunkt.core.errors import UsageError
from passpunkt.crs import System
from passpunkt.crs.datums import same_datum
from passpunkt.crs.vertical import VerticalSystem, same_vertical_datum
from passpunkt.options import RouteOptions
from passpunkt.pipeline.steps import Realisation, SeriesStep, Step, ViaStep
from passpunkt.routing.datum_steps import OperationStep, SevenParameters
from passpunkt.routing.fit_step import SpaceStep
from passpunkt.routing.height_steps import HeightStep
from passpunkt.tables.heights import HeightVia, Way
from passpunkt.tables.published_heights import operations_of_heights
from passpunkt.vias.catalogue import Catalogue
from passpunkt.vias.chain import links_of
from passpunkt.vias.height_fit import named_heights


def _fits(one: VerticalSystem | None, other: VerticalSystem | None) -> bool:
    return one is None or other is None or same_vertical_datum(one, other)


def _touches(way: Way, here: System | None) -> bool:
    return way.system is None or here is None or (same_datum(way.system.datum, here.datum))


def height_step(
    via: HeightVia, here: System | None, height: VerticalSystem | None, options: RouteOptions
) -> HeightStep:
    """`height` is what the points have by now."""
    goal = options.target.vertical if options.target else None
    if not via.is_table and not (height and goal):
        raise UsageError(
            "{via} changes heights, so source and target must both name theirs, as EPSG:4937 and EPSG:25832+7837 do",
            code="no-height-system",
            via=via.name,
        )
    ways = [way for way in (*via.ways, *(way.turned() for way in via.ways)) if _fits(way.start, height)]
    if not (ways := [way for way in ways if way.inverse or not options.inverse]):
        raise UsageError(
            "{via} joins {start} and {end}, so it cannot lead on from {height}",
            code="wrong-via",
            via=via.name,
            start=via.ways[0].start,
            end=via.ways[0].end,
            height=height,
        )
    if not (usable := [way for way in ways if _touches(way, here)]):
        home = ways[0].system
        raise UsageError(
            "{via} is read on the datum of {home} ({name}), and the points are not on it at that place of the chain; "
            "put a via to that datum before it",
            code="no-chain",
            via=via.name,
            home=home,
            name=home and home.crs.name,
        )

    def rank(way: Way) -> tuple[bool, ...]:
        return not _fits(way.end, goal), bool(way.system and here and way.system.datum != here.datum)

    best = [way for way in usable if rank(way) == min(map(rank, usable))]
    if len({way.end and way.end.datum for way in best if way.inverse == best[0].inverse}) > 1:
        raise UsageError("{via} serves several height systems; name its operation", code="wrong-via", via=via.name)
    best[0].surface.prepare()
    return HeightStep(via, best[0], here, not options.skip_area_check)


def after_space(steps: Sequence[Step], height: VerticalSystem | None) -> VerticalSystem | None:
    """The height that comes out of a link, which differs only behind seven parameters."""
    for step in (step for step in steps if isinstance(step, SpaceStep)):
        start, end = named_heights(step.table.document)[:: -1 if step.inverse else 1]
        if not _fits(start, height):
            raise UsageError(
                "{via} joins {start} and {end}, so it cannot lead on from {height}",
                code="wrong-via",
                via=step.table.name,
                start=start,
                end=end,
                height=height,
            )
        return end
    return height


def carrying(steps: Sequence[Step], height: VerticalSystem | None) -> list[Step]:
    """The same steps, told what kind of height they meet. Only one that works in space can take an ellipsoidal one."""
    if height is None:
        return list(steps)
    kind, found = "physical" if height.datum else "ellipsoidal", list[Step]()
    for step in steps:
        if isinstance(step, SevenParameters) or (isinstance(step, OperationStep) and step.operation.carries_heights):
            step = replace(step, heights=kind)
        elif isinstance(step, Realisation):
            step = replace(step, of_heights=height.datum is None)
        elif isinstance(step, ViaStep) and not isinstance(step, SeriesStep | SpaceStep) and height.datum is None:
            raise UsageError(
                "{via} moves positions only, and an ellipsoidal height changes with the datum; put a geoid before it, "
                "or take an operation in space",
                code="no-chain",
                via=step.record and (step.record.get("table") or step.record.get("operation")),
            )
        found.append(step)
    return found


def looking_ahead(steps: list[Step]) -> list[Step]:
    """Tell a Helmert of the geoid that follows it."""
    found = list(steps)
    for place, step in enumerate(steps):
        later = next((one for one in steps[place + 1 :] if isinstance(one, HeightStep | OperationStep)), None)
        if isinstance(step, OperationStep) and step.heights == "physical" and isinstance(later, HeightStep):
            to_ellipsoid = later.way.end and later.way.end.datum is None and _touches(later.way, step.exit)
            found[place] = replace(step, geoid=later) if to_ellipsoid else step
    return found


def height_vias(source: System, target: System, catalogue: Catalogue) -> list[HeightVia]:
    """What could serve between the two height systems, on the datum of either end."""
    one, other = source.vertical, target.vertical
    if one is None or other is None or same_vertical_datum(one, other):
        return []
    vias = [table for one in catalogue.tables.values() for table in links_of(one) if isinstance(table, HeightVia)]
    vias = [
        via
        for via in vias
        if {end and end.datum for end in (via.ways[0].start, via.ways[0].end)} == {one.datum, other.datum}
    ]
    for name in operations_of_heights(one, other):
        with suppress(UsageError):
            vias += [via for via in [catalogue.operation(name)] if isinstance(via, HeightVia)]
    return [via for via in vias if _touches(via.ways[0], source) or _touches(via.ways[0], target)] or vias
