"""What the protocols of fits and meshes share."""

from collections.abc import Sequence

import numpy as np

from passpunkt.core.arrays import Complexes
from passpunkt.core.files import Fingerprint
from passpunkt.core.notes import Note, Verbatim, quoted_list, translate, words
from passpunkt.crs import System
from passpunkt.numerics.fits.fit import Fit
from passpunkt.offline.residuals import excluded_residuals, used_residuals
from passpunkt.reports.page import Alert, Section, Table, facts, figure, record, sentence
from passpunkt.tables.document import Document
from passpunkt.tables.fit_document import fit_parameters
from passpunkt.tables.pass_points import PassPoints
from passpunkt.vias.new_table import NewTable

_GON = 400 / 360


def system_name(system: System | None) -> str:
    return f"{system} ({system.crs.name})" if system else "a system without a name"


def lead(new: NewTable) -> list[str | Alert | Table]:
    """Suspects come before any figure."""
    document, parts = new.document, list[str | Alert | Table]()
    if suspects := document["suspects"]:
        rows = [
            [
                one["id"],
                translate(one["cause"] or ""),
                figure(one["east"], 3, signed=True),
                figure(one["north"], 3, signed=True),
                figure(one["standardised"], 1),
            ]
            for one in suspects
        ]
        listed = quoted_list(one["id"] for one in suspects)
        parts.append(
            Alert(
                words(
                    "Suspect pass points: {listed}. They are kept, and spoil what follows. Check them, or leave them "
                    "out with --exclude.",
                    listed=listed,
                )
            )
        )
        parts.append(
            Table(["suspect", "likely cause", "east off by (m)", "north off by (m)", "times its sigma"], rows, names=2)
        )
    parts += [Alert(sentence(caution)) for caution in document["cautions"]]
    return [*parts, *filter(None, [Verbatim(document["description"])])]


def given_facts(new: NewTable) -> list[list[str]]:
    recipe, count = new.pass_points.recipe, len(new.pass_points.used.ids)
    return [
        ["From", system_name(recipe.source)],
        ["To", system_name(recipe.target)],
        [
            "Pass points",
            f"{count:,}"
            + (words(", without {exclude}", exclude=quoted_list(recipe.exclude)) if recipe.exclude else ""),
        ],
        *([["Weights", "by the points' sigmas"]] if new.pass_points.weighted else []),
    ]


def _with_error(value: float, error: float | None, decimals: int, factor: float = 1.0) -> str:
    return figure(value, decimals, factor) + ("" if error is None else f" ± {figure(error, decimals, factor)}")


def _scale(scale: float, error: float | None) -> str:
    return words("{scale:.8f}, or {error} ppm", scale=scale, error=_with_error(scale - 1, error, 1, 1000000.0))


def _rotation(degrees: float, error: float | None) -> str:
    return words(
        "{gon} gon, or {degrees}°, clockwise",
        gon=_with_error(degrees, error, 5, _GON),
        degrees=_with_error(degrees, error, 5),
    )


def parameter_table(fit: Fit) -> Table:
    found = fit_parameters(fit)
    origin, shift = found["origin"], found["shift"]
    by_axis = [
        row
        for axis, own in found.get("axes", {}).items()
        for row in (
            [words("Scale, {axis} axis", axis=axis), _scale(own["scale"], own["sigma_scale"])],
            [
                words("Rotation, {axis} axis", axis=axis),
                _rotation(own["rotation"], own["sigma_scale"] and np.degrees(own["sigma_scale"] / own["scale"])),
            ],
        )
    ]
    return facts(
        ["Scale", "1, held" if fit.model == "rigid" else _scale(found["scale"], found["sigma_scale"])],
        ["Rotation", _rotation(found["rotation"], found["sigma_rotation"])],
        *by_axis,
        [
            "About",
            words(
                "east {east:.4f}, north {north:.4f} (the pass points' centroid)",
                east=origin["east"],
                north=origin["north"],
            ),
        ],
        [
            "Shift there",
            ", ".join(
                f"{translate(axis)} {_with_error(value, found['sigma_shift'], 4)} m" for axis, value in shift.items()
            ),
        ],
        [
            "Sigma",
            "none"
            if fit.sigma is None
            else words(
                "{sigma:.4f} m in one coordinate, at a redundancy of {redundancy}",
                sigma=fit.sigma,
                redundancy=fit.redundancy,
            ),
        ],
    )


def _point_table(new: NewTable, points: PassPoints, residuals: Complexes, extra: dict[str, list[str]]) -> Table:
    recipe, header, columns = new.pass_points.recipe, ["id"], [points.ids]
    for side, system, z in (("source", recipe.source, points.source), ("target", recipe.target, points.target)):
        for axis, values in zip(system.axes if system else ("east", "north"), (z.imag, z.real), strict=True):
            header.append(f"{translate(side)} {translate(axis)}")
            columns.append([figure(value, 9 if system and system.geographic else 4) for value in values.tolist()])
    for name, values in (("east", residuals.imag), ("north", residuals.real)):
        header.append(words("residual {name}", name=name))
        columns.append([figure(None if np.isnan(value) else value, 4, signed=True) for value in values.tolist()])
    return Table([*header, *extra], list(zip(*columns, *extra.values(), strict=True)))


def points_section(new: NewTable, left_out: dict[int, complex] | None = None) -> Section:
    """For a mesh, `left_out` has the error of each point that cross-validation tested."""
    used, suspects = new.pass_points.used, {one["id"] for one in new.document["suspects"]}
    extra = {"": [words("suspect") if name in suspects else "" for name in used.ids]} if suspects else {}
    explained = "Residuals are given minus transformed, in metres, before any are spread."
    if left_out is not None:
        extra = {
            "left out": [figure(abs(left_out[row]) if row in left_out else None, 4) for row in range(len(used.ids))]
        } | extra
        explained = (
            "Residuals are given minus the best similarity, in metres. "
            "Left out is the mesh's error at a point that it has not seen."
        )
    return Section("Pass points", [explained, _point_table(new, used, used_residuals(new), extra)])


def figures_table(rows: Sequence[Document]) -> Table:
    """Of residuals or check points, with the figures that they have."""
    decimals = {"east": 4, "north": 4, "height": 4, "redundancy": 3, "test": 2, "detectable": 3}
    keys = [key for key in decimals if key in rows[0]]
    return Table(
        ["id", *keys],
        [[row["id"], *(figure(row[key], decimals[key], signed=decimals[key] == 4) for key in keys)] for row in rows],
    )


def check_section(new: NewTable) -> list[Section]:
    if not new.check_points:
        return []
    explained = "Check points have no part in the table. Given minus transformed, in metres:"
    return [Section("Check points", [explained, figures_table(new.check_points)], brief=True)]


def excluded_section(new: NewTable) -> list[Section]:
    if not (excluded := new.pass_points.excluded).ids:
        return []
    explained = "These have no part in the transformation. Their residuals are given minus transformed, in metres."
    return [Section("Excluded pass points", [explained, _point_table(new, excluded, excluded_residuals(new)[0], {})])]


def record_section(new: NewTable, notes: Sequence[Note]) -> Section:
    document = new.document
    unmatched = [
        [words("Only in the {side} list", side=side), quoted_list(ids)]
        for side, ids in document["made"]["unmatched"].items()
        if ids
    ]
    files = [*document["inputs"], Fingerprint(name=words("this table"), sha256=document["sha256"])]
    return record(files, *unmatched, *(["Note", note] for note in notes))
