"""Steps of PROJ pipelines, for exports. They take east and then north, as passpunkt does."""

import numpy as np

from passpunkt.core.errors import UsageError
from passpunkt.crs import System, same_horizontal
from passpunkt.crs.operations import TO_DEGREES, TO_RADIANS, pipeline_of
from passpunkt.vias.fit2d import FitTable
from passpunkt.vias.height_fit import HeightTable, Helmert3DTable, height_units
from passpunkt.vias.pass_point_table import PassPointTable


def projection_steps(source: System | None, target: System | None) -> list[str]:
    """From one projection to another on the same datum."""
    if source is None or target is None or same_horizontal(source, target):
        return []
    steps = ["+inv " + " ".join(source.proj_terms), " ".join(target.proj_terms)]
    return [TO_RADIANS] * source.geographic + steps + [TO_DEGREES] * target.geographic


def fit_pipeline(table: FitTable) -> str:
    if table.fit.spreads or table.fit.collocated:
        raise UsageError(
            "{table} spreads its residuals, which no PROJ step does: make it with --residuals none",
            code="cannot-export",
            table=table.name,
        )
    linear = table.fit.linear
    east, north = 1j * (linear.a - linear.b), linear.a + linear.b
    offset = linear.shift - east * linear.origin.imag - north * linear.origin.real
    terms = {
        "xoff": offset.imag,
        "yoff": offset.real,
        "s11": east.imag,
        "s12": north.imag,
        "s21": east.real,
        "s22": north.real,
    }
    return _affine_pipeline(table, terms)


def space_pipeline(table: Helmert3DTable) -> str:
    if table.document["made"]["residuals"] != "none":
        raise UsageError(
            "{table} spreads its residuals, which no PROJ step does: make it with --residuals none",
            code="cannot-export",
            table=table.name,
        )
    turn, (start, end) = table.fit.similarity, height_units(table.document)
    offsets = (turn.shift - turn.matrix @ turn.origin) / [1, 1, end]
    matrix = turn.matrix * [1, 1, start] / [[1], [1], [end]]
    terms = dict(zip(("xoff", "yoff", "zoff"), offsets.tolist(), strict=True))
    return _affine_pipeline(
        table, terms | {f"s{row + 1}{column + 1}": float(value) for (row, column), value in np.ndenumerate(matrix)}
    )


def height_pipeline(table: HeightTable, step: str | None = None) -> str:
    """`step` changes heights in metres on the table's plane. Without it, its linear part does."""
    linear, (start, end) = table.fit.linear, height_units(table.document)
    slope = 2 * linear.b
    offset = linear.shift.real - slope.imag * linear.origin.imag - slope.real * linear.origin.real
    steps = [step or _affine({"zoff": offset, "s31": slope.imag, "s32": slope.real})]
    steps = [_affine({"s33": start}), *steps, _affine({"s33": 1 / end})] if (start, end) != (1, 1) else steps
    return pipeline_of(
        *projection_steps(table.source, table.planes[0]), *steps, *projection_steps(table.planes[0], table.source)
    )


def _affine(terms: dict[str, float]) -> str:
    return "+proj=affine " + " ".join(f"+{name}={value!r}".replace("e+", "e") for name, value in terms.items())


def _affine_pipeline(table: PassPointTable, terms: dict[str, float]) -> str:
    return pipeline_of(
        *projection_steps(table.source, table.planes[0]),
        _affine(terms),
        *projection_steps(table.planes[1], table.target),
    )
