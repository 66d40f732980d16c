"""The report on a divided block."""

from functools import partial
from typing import Any

import shapely

from passpunkt.core.arrays import east_north_rows
from passpunkt.core.notes import Verbatim, words
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, figure
from passpunkt.survey.records import Corner, Division


def division_report(results: Division) -> Report:
    parcels = [
        [
            str(one["number"]),
            " ".join(point["id"] for point in one["ring"]),
            figure(one["width"], 3),
            figure(one["area"], 3),
            figure(one["area_from_rounded"], 3),
        ]
        for one in results["parcels"]
    ]
    widths = [
        [str(one["number"]), side["from"], side["to"], figure(side["length"], 3)]
        for one in results["parcels"]
        for side in one["widths"]
    ]
    staking = [
        [
            one["id"],
            one["from"],
            one["to"],
            figure(one["distance"], 3),
            figure(one["remainder"], 3),
            figure(one["east"], 4),
            figure(one["north"], 4),
        ]
        for one in results["new_points"]
    ]
    lead = words(
        "A block of {area:.3f} m², divided parallel to {parallel_to}.",
        area=results["area"],
        parallel_to=Verbatim(" - ".join(results["parallel_to"])),
    )
    return Report(
        "Division of a block",
        [
            Section(
                "Parcels",
                [
                    lead,
                    Table(["parcel", "ring", "width (m)", "area (m²)", "from rounded (m²)"], parcels, 2, whole=True),
                ],
                brief=True,
            ),
            Section(
                "Sketch",
                [Picture("The parcels. Red: new boundary points. Thick: the chosen side.", partial(_sketch, results))],
            ),
            Section(
                "Widths along the block's sides",
                [Table(["parcel", "from", "to", "length (m)"], widths, 3, whole=True)],
                brief=True,
            ),
            Section(
                "Staking out",
                [
                    Table(
                        ["new point", "from", "towards", "distance (m)", "remainder (m)", "east", "north"],
                        staking,
                        3,
                        whole=True,
                    )
                ],
                brief=True,
            ),
        ],
    )


def _sketch(results: Division, canvas: Any) -> None:
    axes = drawing.map_axes(canvas.subplots())
    corners: dict[str, Corner] = {}
    for parcel in results["parcels"]:
        z = drawing.positions(parcel["ring"])
        axes.fill(
            z.imag, z.real, facecolor=("#dbe9f4", "#f4ecd9")[parcel["number"] % 2], edgecolor=drawing.INK, linewidth=0.8
        )
        inside = shapely.maximum_inscribed_circle(
            shapely.Polygon(east_north_rows(z)), parcel["area"] ** 0.5 / 50
        ).coords[0]
        axes.text(*inside, f"{parcel['number']}\n{parcel['area']:.0f} m²", ha="center", va="center", color=drawing.BLUE)
        corners |= {point["id"]: point for point in parcel["ring"]}
    side = drawing.positions(corners[name] for name in results["parallel_to"] if name in corners)
    axes.plot(side.imag, side.real, color=drawing.INK, linewidth=3)
    new = {point["id"] for point in results["new_points"]}
    for colour, names in ((drawing.INK, sorted(corners.keys() - new)), (drawing.RED, sorted(new))):
        z = drawing.positions(corners[name] for name in names)
        axes.plot(z.imag, z.real, "o", color=colour, markersize=4)
    names = sorted(corners)
    marked = [row for row, name in enumerate(names) if name in new]
    drawing.label(axes, drawing.positions(corners[name] for name in names), names, marked)
