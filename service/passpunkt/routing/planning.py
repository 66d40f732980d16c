"""Choose the steps from a source to a target: the moves, and round them the units, offsets and checks."""

from dataclasses import replace

from passpunkt.core.errors import UsageError
from passpunkt.crs.datums import same_datum
from passpunkt.crs.expected_area import ExpectedArea
from passpunkt.crs.lookup import as_geographic_3d
from passpunkt.options import RouteOptions
from passpunkt.options.groups import NO_OFFSET
from passpunkt.pipeline.area_checks import SourceCheck, TargetCheck
from passpunkt.pipeline.steps import Geocentric, Identity, Offset, Step, Unit
from passpunkt.routing.one_datum import on_one_datum
from passpunkt.vias.catalogue import Catalogue


def plan(options: RouteOptions, catalogue: Catalogue, in_space: bool = False) -> list[Step]:
    """The checks and the steps, in order. `in_space` is for points that have heights."""
    given, wanted = options.source, options.target
    source, target = (system and as_geographic_3d(system) for system in (given, wanted))
    if wanted and wanted.geocentric and not (given.vertical if given else None):
        raise UsageError(
            "{target} is geocentric, so the source must name its heights, as EPSG:4937 does",
            code="no-height-system",
            target=wanted,
        )
    options = replace(options, source=source, target=target)
    where, steps = expected_area_of(options), list[Step]()
    steps += [Unit(options.source_unit, source, written=False)] if options.source_unit else []
    steps += [Offset(options.source_offset, added=False)] if options.source_offset != NO_OFFSET else []
    steps += [Geocentric(given, False, where.checked)] if given and given.geocentric else []
    steps += [SourceCheck(where), *_moves(options, catalogue, in_space)]
    steps += [TargetCheck(target, where)] if target and where.checked else []
    steps += [Geocentric(wanted, True)] if wanted and wanted.geocentric else []
    steps += [Offset(options.target_offset, added=True)] if options.target_offset != NO_OFFSET else []
    steps += [Unit(options.target_unit, target, written=True)] if options.target_unit else []
    return steps


def expected_area_of(options: RouteOptions) -> ExpectedArea:
    """Of the given points."""
    return ExpectedArea(
        options.source,
        options.source_offset,
        "source",
        options.mixed_zones,
        None,
        not options.skip_area_check,
        options.source_unit,
        options.target,
    )


def _moves(options: RouteOptions, catalogue: Catalogue, in_space: bool) -> list[Step]:
    source, target = options.source, options.target
    asks_more = options.via or options.inverse or options.method != "table"
    if (
        source
        and target
        and same_datum(source.datum, target.datum)
        and not (asks_more or (source.vertical and target.vertical))
    ):
        return on_one_datum(source, target, catalogue) or [Identity(source)]
    from passpunkt.routing.chaining import chain

    return chain(options, catalogue, in_space)
