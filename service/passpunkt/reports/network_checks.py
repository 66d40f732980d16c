"""The classical checks in a network's report: stations, conditions, misclosures and error figures."""

from functools import partial

from passpunkt.core.notes import render_text, translate
from passpunkt.reports.drawing import Picture
from passpunkt.reports.network_pictures import draw_error_figures, error_figures_size
from passpunkt.reports.page import Section, Table, format_number
from passpunkt.survey.network.units import format_gon, format_sexagesimal, format_small
from passpunkt.survey.records import (
    AdjustedNetwork,
    ConditionCounts,
    ErrorFigure,
    SideMisclosure,
    Station,
    TriangleMisclosure,
)

_MAX_ERROR_FIGURES_DRAWN = 12


def classical_check_sections(results: AdjustedNetwork) -> list[Section]:
    """Return the sections on Jordan's conditions and Komel's error figures; none without directions or angles."""
    if not results["conditions"]["directions"]:
        return []
    return [
        _triangles_section(results["conditions"], results["triangles"]),
        _sides_section(results["side_equations"]),
        stations_section(results["stations"]),
        _error_figures_section(results["error_figures"]),
    ]


def stations_section(stations: list[Station], brief: bool = False) -> Section:
    """Return the section with each station's fit and adjusted directions. With `brief`, a terminal shows it too."""
    parts: list[str | Table]
    if stations:
        parts = [_stations_table(stations), _directions_table(stations)]
    else:
        parts = ["No station has surplus readings."]
    return Section("Station adjustments", parts, brief)


def _stations_table(stations: list[Station]) -> Table:
    rows = [
        [
            station["station"],
            translate(station["kind"]),
            str(station["redundancy"]),
            format_number(station["sigma_ratio"], 3),
        ]
        for station in stations
    ]
    return Table(["station", "readings", "redundancy", "sigma ratio"], rows, name_columns=2)


def _directions_table(stations: list[Station]) -> Table:
    rows = [
        [
            station["station"],
            sight["to"],
            format_sexagesimal(sight["direction"]),
            format_gon(sight["direction"]),
            format_small(sight["sigma"], "deg"),
        ]
        for station in stations
        for sight in station["directions"]
    ]
    return Table(["station", "to", "direction", "gon", "σ a priori"], rows, name_columns=2)


def _triangles_section(counts: ConditionCounts, triangles: list[TriangleMisclosure]) -> Section:
    introduction = render_text(
        "As a free triangulation, with {points} points, {lines} lines ({one_way_lines} seen from one end) and "
        "{directions} directions: {side_conditions} side and {triangle_conditions} triangle conditions, {conditions} "
        "in all, and {station_conditions} within stations.",
        **counts,
    )
    rows = [
        [
            " - ".join(triangle["points"]),
            format_number(triangle["excess"], 2),
            format_number(triangle["before"], 2, signed=True),
            format_number(triangle["after"], 2, signed=True),
        ]
        for triangle in triangles
    ]
    table = Table(["triangle", "excess (″)", "before (″)", "after (″)"], rows)
    return Section("Conditions and triangle misclosures", [introduction, table])


def _sides_section(side_equations: list[SideMisclosure]) -> Section:
    rows = [
        [
            equation["pole"],
            " - ".join(equation["ring"]),
            format_number(equation["before"], 2, signed=True),
            format_number(equation["after"], 2, signed=True),
        ]
        for equation in side_equations
    ]
    return Section("Side misclosures", [Table(["pole", "ring", "before (ppm)", "after (ppm)"], rows, name_columns=2)])


def _error_figures_section(error_figures: list[ErrorFigure]) -> Section:
    """Return a table of all error figures, after a picture of the most strained ones."""
    ranked = sorted(error_figures, key=_rank_by_strain)
    header = ["point", "ray that stands out", "rays", "balance east (mm)", "balance north (mm)"]
    rows = [
        [
            error_figure["id"],
            error_figure["stands_out"] or "",
            str(len(error_figure["rays"])),
            format_number(error_figure["balance"]["east"], 1, factor=1000, signed=True),
            format_number(error_figure["balance"]["north"], 1, factor=1000, signed=True),
        ]
        for error_figure in ranked
    ]
    parts: list[Picture | Table] = []
    drawn = ranked[:_MAX_ERROR_FIGURES_DRAWN]
    if drawn:
        caption = (
            "The rays round each adjusted point (+), in mm, the most strained points first. Dot: the balance point. "
            "Thick: reciprocal sights. Red: a ray that stands out."
        )
        parts.append(Picture(caption, partial(draw_error_figures, drawn), error_figures_size(len(drawn))))
    parts.append(Table(header, rows, name_columns=2))
    return Section("Error figures", parts)


def _rank_by_strain(error_figure: ErrorFigure) -> tuple[bool, float]:
    """Return a key that puts figures with an outlying ray first, and then those with the largest weighted offset."""
    largest_square = max(ray["offset"] ** 2 * ray["weight"] for ray in error_figure["rays"])
    return error_figure["stands_out"] is None, -largest_square
