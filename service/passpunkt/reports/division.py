"""The report on a divided block."""

from functools import partial
from typing import TYPE_CHECKING

import shapely

from passpunkt.core.arrays import east_north_rows
from passpunkt.core.notes import Verbatim, render_text
from passpunkt.reports import drawing
from passpunkt.reports.drawing import Picture
from passpunkt.reports.page import Report, Section, Table, format_number
from passpunkt.survey.records import Division, NewCorner, Parcel

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

_EVEN_PARCEL_COLOUR = "#dbe9f4"
_ODD_PARCEL_COLOUR = "#f4ecd9"


def division_report(results: Division) -> Report:
    """Return the report with the parcels, a sketch, and the figures for staking out."""
    sketch = Picture("The parcels. Red: new boundary points. Thick: the chosen side.", partial(_draw_sketch, results))
    sections = [
        _parcels_section(results),
        Section("Sketch", [sketch]),
        _widths_section(results["parcels"]),
        _staking_section(results["new_points"]),
    ]
    return Report("Division of a block", sections)


def _parcels_section(results: Division) -> Section:
    introduction = render_text(
        "A block of {area:.3f} m², divided parallel to {parallel_to}.",
        area=results["area"],
        parallel_to=Verbatim(" - ".join(results["parallel_to"])),
    )
    header = ["parcel", "ring", "width (m)", "area (m²)", "from rounded (m²)"]
    rows = [
        [
            str(parcel["number"]),
            " ".join(corner["id"] for corner in parcel["ring"]),
            format_number(parcel["width"], 3),
            format_number(parcel["area"], 3),
            format_number(parcel["area_from_rounded"], 3),
        ]
        for parcel in results["parcels"]
    ]
    return Section(
        "Parcels", [introduction, Table(header, rows, name_columns=2, shows_all_rows=True)], is_in_terminal=True
    )


def _widths_section(parcels: list[Parcel]) -> Section:
    header = ["parcel", "from", "to", "length (m)"]
    rows = [
        [str(parcel["number"]), side["from"], side["to"], format_number(side["length"], 3)]
        for parcel in parcels
        for side in parcel["widths"]
    ]
    return Section(
        "Widths along the block's sides",
        [Table(header, rows, name_columns=3, shows_all_rows=True)],
        is_in_terminal=True,
    )


def _staking_section(new_points: list[NewCorner]) -> Section:
    header = ["new point", "from", "towards", "distance (m)", "remainder (m)", "east", "north"]
    rows = [
        [
            point["id"],
            point["from"],
            point["to"],
            format_number(point["distance"], 3),
            format_number(point["remainder"], 3),
            format_number(point["east"], 4),
            format_number(point["north"], 4),
        ]
        for point in new_points
    ]
    return Section("Staking out", [Table(header, rows, name_columns=3, shows_all_rows=True)], is_in_terminal=True)


def _draw_sketch(results: Division, canvas: "Figure") -> None:
    """Draw the parcels with their named corners, and the chosen side."""
    axes = drawing.set_up_map_axes(canvas.subplots())
    for parcel in results["parcels"]:
        _draw_parcel(axes, parcel)
    corners = {corner["id"]: corner for parcel in results["parcels"] for corner in parcel["ring"]}
    side = drawing.positions_of(corners[name] for name in results["parallel_to"] if name in corners)
    axes.plot(side.imag, side.real, color=drawing.INK, linewidth=3)

    new_ids = {point["id"] for point in results["new_points"]}
    for colour, ids in ((drawing.INK, corners.keys() - new_ids), (drawing.RED, new_ids)):
        positions = drawing.positions_of(corners[name] for name in sorted(ids))
        axes.plot(positions.imag, positions.real, "o", color=colour, markersize=4)
    all_ids = sorted(corners)
    highlighted = [index for index, name in enumerate(all_ids) if name in new_ids]
    drawing.label_points(axes, drawing.positions_of(corners[name] for name in all_ids), all_ids, highlighted)


def _draw_parcel(axes: "Axes", parcel: Parcel) -> None:
    """Fill a parcel, and write its number and area where it has most room."""
    ring = drawing.positions_of(parcel["ring"])
    colour = _ODD_PARCEL_COLOUR if parcel["number"] % 2 else _EVEN_PARCEL_COLOUR
    axes.fill(ring.imag, ring.real, facecolor=colour, edgecolor=drawing.INK, linewidth=0.8)
    tolerance = parcel["area"] ** 0.5 / 50
    east, north = shapely.maximum_inscribed_circle(shapely.Polygon(east_north_rows(ring)), tolerance).coords[0]
    axes.text(east, north, f"{parcel['number']}\n{parcel['area']:.0f} m²", ha="center", va="center", color=drawing.BLUE)
