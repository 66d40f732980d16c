"""The steps through the vias, for positions and heights. A change of datum is never chosen, only followed."""

from dataclasses import replace

from passpunkt.core.errors import UsageError
from passpunkt.core.notes import Note
from passpunkt.crs.datums import same_datum
from passpunkt.crs.vertical import VerticalSystem, same_vertical_datum
from passpunkt.options import RouteOptions
from passpunkt.pipeline.steps import Identity, Step
from passpunkt.routing.candidates import datum_refusal, height_refusal
from passpunkt.routing.datum_steps import EqualDatums, SevenParameters
from passpunkt.routing.directions import choose_step, step_onwards
from passpunkt.routing.fit_step import SpaceStep
from passpunkt.routing.height_planning import after_space, carrying, height_step, looking_ahead
from passpunkt.routing.height_steps import HeightStep, HeightUnit
from passpunkt.routing.one_datum import on_one_datum
from passpunkt.tables.heights import HeightVia
from passpunkt.vias.catalogue import Catalogue
from passpunkt.vias.chain import Assumption, lifts, links_of
from passpunkt.vias.height_fit import height_units
from passpunkt.vias.mesh import MeshTable


def chain(options: RouteOptions, catalogue: Catalogue, in_space: bool) -> list[Step]:
    links, source, target = links_of(options.via), options.source, options.target
    if options.method != "table" and not any(isinstance(via, MeshTable) for via in links):
        raise UsageError("method {method} needs a mesh as via", code="stray-option", method=options.method)
    last = max((place for place, via in enumerate(links) if not isinstance(via, HeightVia)), default=None)
    if options.inverse and len(links) > 1:
        raise UsageError("in a chain the datums fix each link's direction; leave out inverse", code="stray-option")
    start, goal = (system.vertical if system else None for system in (source, target))
    in_space = in_space and bool(lifts(options.via) or (start and goal))
    here, height, steps = source, start if in_space else None, list[Step]()
    for place, via in enumerate(links):
        own = replace(options, source=here, via=via)
        if isinstance(via, HeightVia):
            if in_space:
                steps.append(lift := height_step(via, here, height, own))
                height = lift.way.end
            continue
        if place == last:
            link, here = _last_link(own, catalogue, len(links) > 1), target
        else:
            (step := step_onwards(via, own)).prepare()
            link, here = [*on_one_datum(here, step.entry, catalogue), step], step.exit
        steps, height = steps + carrying(link, height), after_space(link, height)
    if last is None and (source or target):
        steps += carrying(_moves(replace(options, via=None, inverse=options.inverse and not links), catalogue), height)
    if not in_space:
        return steps
    if height and goal and target and not same_vertical_datum(height, goal):
        raise height_refusal(replace(source or target, vertical=height), target, catalogue)
    given_unit, written_unit = _height_unit(start, steps, written=False), _height_unit(goal, steps, written=True)
    if given_unit.unit == written_unit.unit and not any(step.changes_heights for step in steps):
        return steps
    return [given_unit, *looking_ahead(steps), written_unit]


def _height_unit(named_height: VerticalSystem | None, steps: list[Step], written: bool) -> HeightUnit:
    """Return the step that converts the given heights to metres, or the new ones from metres.

    A side that names no height system counts as the nearest table's own points did on that side.
    """
    if named_height:
        return HeightUnit(named_height.unit, written)
    for step in reversed(steps) if written else steps:
        if isinstance(step, HeightStep) and step.via.is_table:
            return HeightUnit(height_units(step.via.document)[step.way.inverse != written], written, of_table=True)
        if isinstance(step, SpaceStep):
            return HeightUnit(height_units(step.table.document)[step.inverse != written], written, of_table=True)
    return HeightUnit(1.0, written)


def _last_link(options: RouteOptions, catalogue: Catalogue, in_chain: bool) -> list[Step]:
    try:
        return _moves(options, catalogue)
    except UsageError as error:
        if in_chain and error.note.code == "wrong-via":
            error.replace_note(Note("the vias make no chain: {note}", code="no-chain", note=error.note))
        raise


def _moves(options: RouteOptions, catalogue: Catalogue) -> list[Step]:
    source, target, via = options.source, options.target, options.via
    if via is not None and not isinstance(via, Assumption):
        (step := choose_step(via, options)).prepare()
        return [*on_one_datum(source, step.entry, catalogue), step, *on_one_datum(step.exit, target, catalogue)]
    assert source is not None and target is not None
    if options.inverse:
        raise UsageError(
            "inverse turns a table, grid or operation round; without one, exchange source and target",
            code="stray-option",
        )
    if via is not None:
        return [(EqualDatums if via.name == "none" else SevenParameters)(source, target)]
    if not same_datum(source.datum, target.datum):
        raise datum_refusal(source, target, catalogue)
    return on_one_datum(source, target, catalogue) or [Identity(source)]
