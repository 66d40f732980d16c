"""What the protocols of fits and meshes share."""

from collections.abc import Sequence

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note, Verbatim, quoted_list, render_text, translate
from passpunkt.crs import System
from passpunkt.numerics.fits.fit import Fit
from passpunkt.offline.residuals import excluded_residuals, used_residuals
from passpunkt.reports.page import Alert, Section, Table, as_sentence, fact_table, format_number, record_section
from passpunkt.tables.fit_document import AxisParameters, fit_parameters
from passpunkt.tables.pass_points import PassPoints, Recipe
from passpunkt.tables.point_residuals import PointResiduals, with_none_for_nan
from passpunkt.tables.record import SuspectRecord
from passpunkt.vias.new_table import NewTable

_GON_PER_DEGREE = 400 / 360
_TEST_DECIMALS = {"redundancy": 3, "test": 2, "detectable": 3}


def system_name(system: System | None) -> str:
    """Return a system's code with its name."""
    return f"{system} ({system.crs.name})" if system else "a system without a name"


def marker_size(point_count: int) -> float:
    """Return the size of a pass point's mark in a picture of so many."""
    return 4 if point_count < 300 else 1.5


def opening_parts(new_table: NewTable) -> list[str | Alert | Table]:
    """Return what comes before any figure: the suspects, the cautions, and the table's description."""
    build = new_table.record
    parts: list[str | Alert | Table] = []
    if build.suspects:
        warning = render_text(
            "Suspect pass points: {listed}. They are kept, and spoil what follows. Check them, or leave them "
            "out with --exclude.",
            listed=quoted_list(build.suspect_ids),
        )
        parts += [Alert(warning), _suspect_table(build.suspects)]
    parts += [Alert(as_sentence(caution)) for caution in build.cautions]
    if build.description:
        parts.append(Verbatim(build.description))
    return parts


def _suspect_table(suspects: list[SuspectRecord]) -> Table:
    rows = [
        [
            suspect.id,
            translate(suspect.cause or ""),
            format_number(suspect.east, 3, signed=True),
            format_number(suspect.north, 3, signed=True),
            format_number(suspect.standardised, 1),
        ]
        for suspect in suspects
    ]
    return Table(
        ["suspect", "likely cause", "east off by (m)", "north off by (m)", "times its sigma"], rows, name_columns=2
    )


def input_rows(new_table: NewTable) -> list[list[str]]:
    """Return the summary's rows on what was given: the systems, the pass points and their weights."""
    points = new_table.pass_points
    recipe = points.recipe
    count = f"{points.count:,}"
    if recipe.exclude:
        count += render_text(", without {exclude}", exclude=quoted_list(recipe.exclude))
    rows = [["From", system_name(recipe.source)], ["To", system_name(recipe.target)], ["Pass points", count]]
    if points.is_weighted:
        rows.append(["Weights", "by the points' sigmas"])
    return rows


def parameter_table(fit: Fit) -> Table:
    """Return the scale, rotation, shift and sigma of a fit in the plane, with their standard errors."""
    parameters = fit_parameters(fit)
    rows = [
        ["Scale", "1, held" if fit.model == "rigid" else _format_scale(parameters.scale, parameters.sigma_scale)],
        ["Rotation", _format_rotation(parameters.rotation, parameters.sigma_rotation)],
    ]
    for axis, axis_parameters in parameters.axes.items():
        rows += _axis_rows(axis, axis_parameters)

    origin = render_text(
        "east {east:.4f}, north {north:.4f} (the pass points' centroid)",
        east=parameters.origin.imag,
        north=parameters.origin.real,
    )
    shift = ", ".join(
        f"{translate(axis)} {_format_with_error(value, parameters.sigma_shift, 4)} m"
        for axis, value in (("east", parameters.shift.imag), ("north", parameters.shift.real))
    )
    sigma = "none"
    if fit.sigma is not None:
        sigma = render_text(
            "{sigma:.4f} m in one coordinate, at a redundancy of {redundancy}",
            sigma=fit.sigma,
            redundancy=fit.redundancy,
        )
    return fact_table(*rows, ["About", origin], ["Shift there", shift], ["Sigma", sigma])


def _axis_rows(axis: str, parameters: AxisParameters) -> list[list[str]]:
    """Return the rows of one axis of an affine transformation."""
    sigma_rotation = parameters.sigma_scale and np.degrees(parameters.sigma_scale / parameters.scale)
    return [
        [render_text("Scale, {axis} axis", axis=axis), _format_scale(parameters.scale, parameters.sigma_scale)],
        [render_text("Rotation, {axis} axis", axis=axis), _format_rotation(parameters.rotation, sigma_rotation)],
    ]


def _format_with_error(value: float, error: float | None, decimals: int, factor: float = 1.0) -> str:
    text = format_number(value, decimals, factor)
    if error is None:
        return text
    return f"{text} ± {format_number(error, decimals, factor)}"


def _format_scale(scale: float, error: float | None) -> str:
    return render_text("{scale:.8f}, or {error} ppm", scale=scale, error=_format_with_error(scale - 1, error, 1, 1e6))


def _format_rotation(degrees: float, error: float | None) -> str:
    return render_text(
        "{gon} gon, or {degrees}°, clockwise",
        gon=_format_with_error(degrees, error, 5, _GON_PER_DEGREE),
        degrees=_format_with_error(degrees, error, 5),
    )


def residual_table(residuals: PointResiduals, tests: dict[str, list[float | None]] | None = None) -> Table:
    """Return the residuals of pass points or check points, with the columns of their tests if there are any."""
    columns = {"id": residuals.ids}
    for name, values in residuals.columns().items():
        columns[name] = [format_number(value, 4, signed=True) for value in values]
    for name, values in (tests or {}).items():
        columns[name] = [format_number(value, _TEST_DECIMALS[name]) for value in values]
    return Table(list(columns), list(zip(*columns.values(), strict=True)))


def points_section(new_table: NewTable, left_out_errors: dict[int, complex] | None = None) -> Section:
    """Return the list of the used pass points with their residuals.

    For a mesh, `left_out_errors` has the error of each point that cross-validation tested, by its row.
    """
    points = new_table.pass_points
    more_columns = {}
    explanation = "Residuals are given minus transformed, in metres, before any are spread."
    if left_out_errors is not None:
        lengths = {row: abs(error) for row, error in left_out_errors.items()}
        more_columns["left out"] = [format_number(lengths.get(row), 4) for row in range(points.count)]
        explanation = (
            "Residuals are given minus the best similarity, in metres. "
            "Left out is the mesh's error at a point that it has not seen."
        )
    suspect_ids = set(new_table.record.suspect_ids)
    if suspect_ids:
        more_columns[""] = [render_text("suspect") if point_id in suspect_ids else "" for point_id in points.used.ids]
    table = _point_table(points.recipe, points.used, used_residuals(new_table), more_columns)
    return Section("Pass points", [explanation, table])


def check_sections(new_table: NewTable) -> list[Section]:
    """Return the section on the check points, if there are any."""
    if new_table.check_points is None:
        return []
    explanation = "Check points have no part in the table. Given minus transformed, in metres:"
    return [Section("Check points", [explanation, residual_table(new_table.check_points)], is_in_terminal=True)]


def excluded_sections(new_table: NewTable) -> list[Section]:
    """Return the section on the excluded pass points, if there are any."""
    points = new_table.pass_points
    if not points.excluded.ids:
        return []
    explanation = "These have no part in the transformation. Their residuals are given minus transformed, in metres."
    table = _point_table(points.recipe, points.excluded, excluded_residuals(new_table), {})
    return [Section("Excluded pass points", [explanation, table])]


def _point_table(recipe: Recipe, points: PassPoints, residuals: Complexes, more_columns: dict[str, list[str]]) -> Table:
    """Return the points' coordinates as they were given, their residuals, and further columns by their titles."""
    header = ["id"]
    columns = [points.ids]
    for side, system, positions in (("source", recipe.source, points.source), ("target", recipe.target, points.target)):
        axes = system.axes if system else ("east", "north")
        decimals = 9 if system and system.is_geographic else 4
        for axis, values in zip(axes, (positions.imag, positions.real), strict=True):
            header.append(f"{translate(side)} {translate(axis)}")
            columns.append([format_number(value, decimals) for value in values.tolist()])
    for axis, values in (("east", residuals.imag), ("north", residuals.real)):
        header.append(render_text("residual {name}", name=axis))
        columns.append([format_number(value, 4, signed=True) for value in with_none_for_nan(values)])
    return Table([*header, *more_columns], list(zip(*columns, *more_columns.values(), strict=True)))


def table_record_section(new_table: NewTable, notes: Sequence[Note]) -> Section:
    """Return the closing section: the files with their checksums, the ids without a match, and the notes."""
    build = new_table.record
    rows = []
    for side, ids in (("old", build.only_in_old_list), ("new", build.only_in_new_list)):
        if ids:
            rows.append([render_text("Only in the {side} list", side=side), quoted_list(ids)])
    rows += [["Note", note] for note in notes]
    files = [*build.inputs, Fingerprint(name=render_text("this table"), sha256=build.sha256)]
    return record_section(files, *rows)
