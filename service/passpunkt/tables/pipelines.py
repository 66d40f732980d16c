"""Steps of PROJ pipelines, for exports. They take east and then north, as passpunkt does."""

from passpunkt.errors import UsageError
from passpunkt.systems import System
from passpunkt.systems.operations import TO_DEGREES, TO_RADIANS, pipeline_of
from passpunkt.tables.fit_table import FitTable


def projection_steps(source: System | None, target: System | None) -> list[str]:
    """From one projection to another on the same datum."""
    if source is None or target is None or source == target:
        return []
    steps = ["+inv " + " ".join(source.proj_terms), " ".join(target.proj_terms)]
    return [TO_RADIANS] * source.geographic + steps + [TO_DEGREES] * target.geographic


def fit_pipeline(table: FitTable) -> str:
    if table.fit.spreads:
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
    affine = "+proj=affine " + " ".join(f"+{name}={value!r}".replace("e+", "e") for name, value in terms.items())
    return pipeline_of(
        *projection_steps(table.source, table.planes[0]), affine, *projection_steps(table.planes[1], table.target)
    )
