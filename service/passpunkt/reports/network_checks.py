"""The classical checks of a network's report: stations, conditions, misclosures and error figures."""

from functools import partial

from passpunkt.core.notes import translate, words
from passpunkt.reports.drawing import Picture
from passpunkt.reports.network_pictures import draw_error_figures
from passpunkt.reports.page import Section, Table, figure
from passpunkt.survey.records import AdjustedNetwork, Station

_FIGURES_SHOWN = 12


def sexagesimal(degrees: float) -> str:
    minutes, thousandths = divmod(round(degrees * 3_600_000) % 1_296_000_000, 60_000)
    return f"{minutes // 60}°{minutes % 60:02}′{thousandths / 1000:06.3f}″"


def stations_section(stations: list[Station], brief: bool = False) -> Section:
    overview = [
        [one["station"], translate(one["kind"]), str(one["redundancy"]), figure(one["sigma_ratio"], 3)]
        for one in stations
    ]
    directions = [
        [
            one["station"],
            sight["to"],
            sexagesimal(sight["direction"]),
            figure(sight["direction"], 5, 10 / 9),
            figure(sight["sigma"], 2) + "″",
        ]
        for one in stations
        for sight in one["directions"]
    ]
    tables = [
        Table(["station", "readings", "redundancy", "sigma ratio"], overview, 2),
        Table(["station", "to", "direction", "gon", "σ a priori"], directions, 2),
    ]
    return Section("Station adjustments", tables if stations else ["No station has surplus readings."], brief)


def condition_sections(results: AdjustedNetwork) -> list[Section]:
    counts = results["conditions"]
    triangles = [
        [
            " - ".join(one["points"]),
            *(figure(one[key], 2, signed=key != "excess") for key in ("excess", "before", "after")),
        ]
        for one in results["triangles"]
    ]
    sides = [
        [
            one["pole"],
            " - ".join(one["ring"]),
            figure(one["before"], 2, signed=True),
            figure(one["after"], 2, signed=True),
        ]
        for one in results["side_equations"]
    ]
    explained = words(
        "As a free triangulation, with {points} points, {lines} lines ({one_way_lines} seen from one end) and "
        "{directions} directions: {side_conditions} side and {triangle_conditions} triangle conditions, {conditions} "
        "in all, and {station_conditions} within stations.",
        points=counts["points"],
        lines=counts["lines"],
        one_way_lines=counts["one_way_lines"],
        directions=counts["directions"],
        side_conditions=counts["side_conditions"],
        triangle_conditions=counts["triangle_conditions"],
        conditions=counts["conditions"],
        station_conditions=counts["station_conditions"],
    )
    misclosures = Table(["triangle", "excess (″)", "before (″)", "after (″)"], triangles)
    return [
        Section("Conditions and triangle misclosures", [explained, misclosures]),
        Section("Side misclosures", [Table(["pole", "ring", "before (ppm)", "after (ppm)"], sides, 2)]),
    ]


def error_figures_section(results: AdjustedNetwork) -> Section:
    figures = sorted(
        results["error_figures"],
        key=lambda one: (one["stands_out"] is None, -max(ray["offset"] ** 2 * ray["weight"] for ray in one["rays"])),
    )
    balances = [
        [
            one["id"],
            one["stands_out"] or "",
            str(len(one["rays"])),
            *(figure(size, 1, 1000, True) for size in (one["balance"]["east"], one["balance"]["north"])),
        ]
        for one in figures
    ]
    shown = figures[:_FIGURES_SHOWN]
    caption = (
        "The rays round each adjusted point (+), in mm, the most strained points first. Dot: the balance point. "
        "Thick: reciprocal sights. Red: a ray that stands out."
    )
    pictures = [Picture(caption, partial(draw_error_figures, shown), (9, 3 * -(-len(shown) // 3)))] if shown else []
    header = ["point", "ray that stands out", "rays", "balance east (mm)", "balance north (mm)"]
    return Section("Error figures", [*pictures, Table(header, balances, 2)])
