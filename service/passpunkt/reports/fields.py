"""The report on joined fields."""

import math
from functools import partial
from typing import Any

import numpy as np
import shapely

from passpunkt.core.arrays import complex_from, east_north_rows
from passpunkt.core.notes import counted, quoted, translate, words
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, figure, sentence
from passpunkt.survey.network.model import ARC_SECOND
from passpunkt.survey.records import Joined

_SUSPECT = 3.72
"""The standardised residual in the plane that noise passes once in a thousand times."""


def join_report(results: Joined) -> Report:
    facts = [
        [
            "Joined",
            ", ".join(
                map(translate, [counted(len(results["fields"]), "field"), counted(len(results["points"]), "point")])
            ),
        ],
        [
            "System",
            words(
                "{equations} equations, {unknowns} unknowns, redundancy {redundancy}",
                equations=results["equations"],
                unknowns=results["unknowns"],
                redundancy=results["redundancy"],
            ),
        ],
        [
            "Error of a coordinate",
            "unknown without redundancy" if results["sigma"] is None else f"{results['sigma'] * 1000:.1f} mm",
        ],
    ]
    if worst := results["likeliest_bad_point"]:
        place = words("in {quoted}", quoted=quoted(worst["field"])) if worst["field"] else "as a fixed point"
        facts.append(
            [
                "Likeliest bad point",
                words(
                    "{quoted} {place}: {standardised:.1f} sigma",
                    quoted=quoted(worst["id"]),
                    place=place,
                    standardised=worst["standardised"],
                ),
            ]
        )
    fields = [
        [
            one["name"],
            *(
                cell
                for axis in ("east", "north")
                for cell in (
                    figure(one[f"shift_{axis}"], 4),
                    figure(one[f"sigma_shift_{axis}"], 1, 1000),
                )
            ),
            figure(math.degrees(one["rotation"]), 6),
            figure(one["sigma_rotation"], 2, 1 / ARC_SECOND),
            *(
                [words("kept"), ""]
                if one["keeps_scale"]
                else [figure(one["scale"], 8), figure(one["sigma_scale"], 1, 1e6)]
            ),
        ]
        for one in results["fields"]
    ]
    residuals = [
        [
            one["id"],
            one["field"] or words("(fixed point)"),
            figure(one["east"], 1, 1000, True),
            figure(one["north"], 1, 1000, True),
            figure(one["standardised"], 1),
        ]
        for one in results["residuals"]
    ]
    points = [
        [
            one["id"],
            words("fixed") if one["fixed"] else "",
            str(one["fields"]),
            figure(one["east"], 4),
            figure(one["north"], 4),
        ]
        for one in results["points"]
    ]
    header = ["field", "shift east", "± mm", "shift north", "± mm", "rotation (°)", "± ″", "scale", "± ppm"]
    names = [one["name"] for one in results["fields"]]
    sound = worst and worst["standardised"] < _SUSPECT and not results["warnings"]
    return Report(
        "Joined fields",
        [
            Section("Summary", [Table(["", ""], facts, names=2, translated=(0, 1))], brief=True, files=names),
            Section(
                "Fields",
                [
                    Table(header, fields),
                    Picture(
                        "The fields and the residuals at their shared points. Triangles: fixed points.",
                        partial(_fields, results),
                    ),
                ],
                brief=True,
            ),
            Section(
                "Residuals",
                [
                    "A position minus its point's centroid; for a fixed point, the centroid minus the point.",
                    Table(["point", "field", "east (mm)", "north (mm)", "standardised"], residuals, 2),
                ],
            ),
            Section("Points", [Table(["id", "", "fields", "east", "north"], points, 2)]),
            Section("Notes", [sentence(note) for note in results["warnings"]] or ["None."]),
        ],
        words("No check found a fault.") if sound else words("Review the tests and notes above before signing."),
    )


def _fields(results: Joined, canvas: Any) -> None:
    axes, z = drawing.map_axes(canvas.subplots()), drawing.positions(results["points"])
    place = {point["id"]: number for number, point in enumerate(results["points"])}
    centres = []
    for field in results["fields"]:
        own = z[[place[name] for name in field["ids"]]]
        outline = complex_from(*shapely.get_coordinates(shapely.multipoints(east_north_rows(own)).convex_hull).T)
        axes.fill(outline.imag, outline.real, alpha=0.2, edgecolor=drawing.INK, linewidth=0.6)
        centres.append(own.mean())
    fixed = np.array([point["fixed"] for point in results["points"]])
    axes.plot(z.imag, z.real, ".", color=drawing.INK, markersize=3)
    axes.plot(z[fixed].imag, z[fixed].real, "^", color=drawing.INK, markersize=7)
    room = float(np.abs(z - z.mean()).max()) / (6 + np.sqrt(len(centres)) * 3)
    drawing.arrows(
        axes, z[[place[one["id"]] for one in results["residuals"]]], drawing.positions(results["residuals"]), room
    )
    names = [*place, *(field["name"] for field in results["fields"])]
    drawing.label(axes, np.r_[z, centres], names, range(len(z), len(names)), colour=drawing.BLUE)
