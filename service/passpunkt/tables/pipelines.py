"""Steps of PROJ pipelines, for exports. They take east and then north, as passpunkt does."""

from collections.abc import Mapping, Sequence
from pathlib import Path

from passpunkt.crs import System, same_horizontal
from passpunkt.crs.proj_strings import TO_DEGREES, TO_RADIANS, pipeline_of, proj_path
from passpunkt.tables.record import TableSystems


def projection_steps(source: System | None, target: System | None) -> list[str]:
    """Return the steps from one projection to another on the same datum."""
    if source is None or target is None or same_horizontal(source, target):
        return []
    steps = ["+inv " + " ".join(source.proj_terms), " ".join(target.proj_terms)]
    if source.is_geographic:
        steps.insert(0, TO_RADIANS)
    if target.is_geographic:
        steps.append(TO_DEGREES)
    return steps


def pipeline_between(systems: TableSystems, steps_on_planes: Sequence[str]) -> str:
    """Return the pipeline from a table's source to its target, given the steps between its two planes."""
    source_plane, target_plane = systems.planes
    before = projection_steps(systems.source, source_plane)
    after = projection_steps(target_plane, systems.target)
    return pipeline_of(*before, *steps_on_planes, *after)


def affine_step(terms: Mapping[str, float]) -> str:
    """Return the step `+proj=affine` with these terms, such as `xoff` or `s11`."""
    return "+proj=affine " + " ".join(f"+{name}={proj_number(value)}" for name, value in terms.items())


def proj_number(value: float) -> str:
    """Return a number in full for a PROJ string, in which a plus sign would start the next term."""
    return repr(value).replace("e+", "e")


def tinshift_step(path: Path) -> str:
    """Return the step that applies the triangulation file at this path."""
    return f"+proj=tinshift +file={proj_path(path)}"
